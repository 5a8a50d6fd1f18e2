//! Parquet's many encodings, and folders of files.

use std::sync::Arc;

use ::parquet::arrow::ArrowWriter;
use ::parquet::basic::Compression;
use ::parquet::data_type::{ByteArray, ByteArrayType, Int96, Int96Type};
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;
use arrow_array::types::Int16Type;
use arrow_array::*;

use super::*;

fn write(columns: Vec<(&str, ArrayRef)>, compression: Compression) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let properties = WriterProperties::builder().set_compression(compression).build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

fn sequences(log: &[Event]) -> ArrayRef {
    Arc::new(StringArray::from_iter_values(log.iter().map(|event| &event.sequence)))
}

fn kinds(log: &[Event]) -> impl Iterator<Item = &str> {
    log.iter().map(|event| event.kind.as_str())
}

fn counts(log: &[Event], each_second: i64) -> Vec<i64> {
    log.iter().map(|event| event.time.as_second() * each_second).collect()
}

fn columns(log: &[Event]) -> Vec<(&'static str, ArrayRef)> {
    vec![
        ("sequence", sequences(log)),
        ("time", Arc::new(TimestampMillisecondArray::from(counts(log, 1000)))),
        ("type", Arc::new(StringArray::from_iter_values(kinds(log)))),
    ]
}

pub fn file(log: &[Event]) -> Vec<u8> {
    write(columns(log), Compression::UNCOMPRESSED)
}

#[test]
fn every_unit_string_kind_and_codec_gives_the_same_events() {
    let times: [ArrayRef; 5] = [
        Arc::new(TimestampSecondArray::from(counts(&LOG, 1))),
        Arc::new(TimestampMillisecondArray::from(counts(&LOG, 1000)).with_timezone("UTC")),
        Arc::new(TimestampMicrosecondArray::from(counts(&LOG, 1_000_000))),
        Arc::new(TimestampNanosecondArray::from(counts(&LOG, 1_000_000_000)).with_timezone("Europe/Rome")),
        Arc::new(Int64Array::from(counts(&LOG, 1000))),
    ];
    let types: [ArrayRef; 5] = [
        Arc::new(StringArray::from_iter_values(kinds(&LOG))),
        Arc::new(LargeStringArray::from_iter_values(kinds(&LOG))),
        Arc::new(StringViewArray::from_iter_values(kinds(&LOG))),
        Arc::new(kinds(&LOG).collect::<DictionaryArray<Int16Type>>()),
        Arc::new(BinaryArray::from_iter_values(kinds(&LOG))),
    ];
    let codecs = [
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
        Compression::BROTLI(Default::default()),
        Compression::LZ4_RAW,
    ];
    for ((time, kind), codec) in times.into_iter().zip(types).zip(codecs) {
        assert_is_the_log(
            write(vec![("sequence", sequences(&LOG)), ("time", time), ("type", kind)], codec),
            &[],
        );
    }
    assert_is_the_log(text::gzip(&file(&LOG)), &[]);
}

#[test]
fn nested_fields_have_dotted_names() {
    let mut columns = columns(&LOG);
    let inner = StructArray::try_from(columns.split_off(1)).unwrap();
    columns.push(("event", Arc::new(inner)));
    let file = write(columns, Compression::SNAPPY);
    assert_is_the_log(&file, &["--time", "event.time", "--type", "event.type"]);
    assert_is_the_log(&file, &[]);
}

#[test]
fn dates_ids_and_nulls_are_read_exactly() {
    let dir = with_log(write(
        vec![
            ("user_id", Arc::new(UInt64Array::from(vec![u64::MAX; 2]))),
            ("date", Arc::new(Date32Array::from(vec![19_723; 2]))),
            ("time", Arc::new(Time64MicrosecondArray::from(vec![3_600_000_001, 0]))),
            ("type", Arc::new(Int8Array::from(vec![Some(-3), None]))),
        ],
        Compression::SNAPPY,
    ));
    assert_contains(&dir.fails(1, &["ingest", "log"]), "row 2: the type");
    ingest(&dir, &["--skip-bad"]);
    let events = column(&dir, "SELECT sequence || ' ' || time || ' ' || type FROM events");
    assert_eq!(events, ["18446744073709551615 2024-01-01T01:00:00.000001Z -3"]);
}

#[test]
fn int96_times_are_instants_and_do_not_wrap_around() {
    let mut log = LOG.clone();
    log.push(Event { time: "9999-12-01T00:00:00Z".parse().unwrap(), ..log[0].clone() });
    let int96 = |second: i64| {
        let nanos = (second % 86_400 * 1_000_000_000) as u64;
        Int96::from(vec![nanos as u32, (nanos >> 32) as u32, (second / 86_400 + 2_440_588) as u32])
    };
    let schema =
        "message log { required int96 time; required binary sequence (UTF8); required binary type (UTF8); }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let times: Vec<Int96> = counts(&log, 1).into_iter().map(int96).collect();
    column.typed::<Int96Type>().write_batch(&times, None, None).unwrap();
    column.close().unwrap();
    for name in [|event: &Event| event.sequence.as_str().into(), |event: &Event| event.kind.as_str().into()] {
        let mut column = group.next_column().unwrap().unwrap();
        let names: Vec<ByteArray> = log.iter().map(name).collect();
        column.typed::<ByteArrayType>().write_batch(&names, None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    assert_contains(
        &assert_is_the_log(writer.into_inner().unwrap(), &["--timezone", "Asia/Tokyo"]),
        "9999-12-01",
    );
}

#[test]
fn a_folder_or_a_pattern_is_read_in_natural_order() {
    for source in ["log", "log/*", "log/**/part-*.parquet"] {
        let dir = Workdir::new();
        for (part, events) in LOG.chunks(80).enumerate() {
            dir.write(&format!("log/part-{part}.parquet"), file(events));
        }
        for marker in ["_SUCCESS", ".part-0.parquet.crc"] {
            dir.write(&format!("log/{marker}"), "");
        }
        dir.ok(&["ingest", source]);
        assert_holds_the_log(&dir);
    }
}

#[test]
fn hive_partitions_are_columns() {
    let dir = Workdir::new();
    for (folder, part) in [("a%2Fb", 0), ("a%2Fb", 1), ("c", 0)] {
        let file = write(columns(&LOG[..1])[..2].to_vec(), Compression::SNAPPY);
        dir.write(&format!("log/year=2024/type={folder}/{part}.parquet"), file);
    }
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT type || events FROM types ORDER BY 1"), ["a/b2", "c1"]);
}

#[test]
fn exports_in_one_folder_may_overlap() {
    for names in [["day59.parquet", "day61.parquet"], ["1/part-0.parquet", "2/part-0.parquet"]] {
        let dir = Workdir::new();
        dir.write(&format!("log/{}", names[0]), file(&LOG[..500]));
        dir.write(&format!("log/{}", names[1]), file(&LOG[400..]));
        ingest(&dir, &[]);
        assert_holds_the_log(&dir);
    }
}

#[test]
fn long_decimal_ids_stay_distinct() {
    let ids = Decimal128Array::from_iter_values((0..3).map(|id| (10_i128.pow(20) + id) * 1000));
    let mut columns = columns(&LOG[..3]);
    columns[0].1 = Arc::new(ids.with_precision_and_scale(38, 3).unwrap());
    let dir = with_log(write(columns, Compression::SNAPPY));
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT substr(name, 19) FROM log_sequence ORDER BY id"), ["000", "001", "002"]);
}

#[test]
fn a_null_struct_has_no_id() {
    let (fields, ids, _) = StructArray::try_from(vec![("id", sequences(&LOG[..3]))]).unwrap().into_parts();
    let mut columns = columns(&LOG[..3]);
    columns[0] = ("user", Arc::new(StructArray::new(fields, ids, Some(vec![true, false, true].into()))));
    assert_refused(write(columns, Compression::SNAPPY), &["row 2", "\"user.id\", is empty"]);
}

#[test]
fn one_long_text_in_every_row_is_refused_and_does_not_exhaust_memory() {
    // 4,096 rows whose type is one dictionary entry of a million letters.
    let dir = with_log(include_bytes!("../../fixtures/one-long-text.parquet"));
    assert_contains(&run_with_little_memory(&dir, &["ingest", "log"]), "limit");
}
