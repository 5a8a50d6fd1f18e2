//! Compression, archives and workbooks.

use std::io::Write;

use super::*;

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, bytes) in files {
        let file = archive.new_file(rawzip::path::EntryPath::verbatim(name.as_bytes()));
        let (mut entry, config) =
            file.compression_method(rawzip::CompressionMethod::DEFLATE).start().unwrap();
        let mut writer =
            config.wrap(flate2::write::DeflateEncoder::new(&mut entry, flate2::Compression::fast()));
        writer.write_all(bytes).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

pub fn unzip(bytes: &[u8]) -> Vec<(String, Vec<u8>)> {
    let archive = rawzip::ZipArchive::from_slice(bytes).unwrap();
    let unpack = |record: rawzip::ZipFileHeaderRecord| {
        let mut decoder = flate2::write::DeflateDecoder::new(Vec::new());
        decoder.write_all(archive.get_entry(record.wayfinder()).unwrap().data()).unwrap();
        (String::from_utf8_lossy(record.file_path().as_bytes()).into_owned(), decoder.finish().unwrap())
    };
    archive.entries().map(Result::unwrap).map(unpack).collect()
}

pub fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// `time,type`, `1,a` and `2,b`, as `xz` packs them. The build has no encoder.
pub const XZ: &[u8] = b"\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x16\x00\x00\x00\
    \x74\x2f\xe5\xa3\x01\x00\x11\x74\x69\x6d\x65\x2c\x74\x79\x70\x65\x0a\x31\x2c\x61\
    \x0a\x32\x2c\x62\x0a\x00\x00\x00\x2b\xc3\x61\x7e\xc5\x95\x81\x7a\x00\x01\x2a\x12\
    \x4b\x08\x54\xbc\x1f\xb6\xf3\x7d\x01\x00\x00\x00\x00\x04\x59\x5a";

/// A cover sheet and the log under a title. Types are shared texts, and times are days since 1900 or 1904.
pub fn xlsx(log: &[Event], counts_from_1904: bool) -> Vec<u8> {
    let inline = |text: &str| format!("<c t='inlineStr'><is><t>{text}</t></is></c>");
    let mut rows = format!("<row r='1'>{}</row>", inline("Tickets"));
    rows += &format!("<row r='3'><c r='A3'/>{}</row>", ["case", "time", "activity"].map(inline).concat());
    let mut texts = String::new();
    for (index, Event { sequence, time, kind }) in log.iter().enumerate() {
        let days = time.as_second() as f64 / 86_400.0 + if counts_from_1904 { 24_107.0 } else { 25_569.0 };
        let row = index + 4;
        rows += &format!(
            "<row r='{row}'><c r='B{row}' t='str'><f>A1</f><v>{sequence}</v></c><c s='1'><v>{days}</v></c>\
             <c r='D{row}' t='s'><v>{index}</v></c></row>"
        );
        let (start, end) = kind.split_at(1);
        let end = quick_xml::escape::escape(end);
        texts += &format!("<si><r><t>{start}</t></r><r><t>{end}</t></r><rPh><t>guide</t></rPh></si>");
    }
    let parts = [("worksheet", "a"), ("worksheet", "b"), ("styles", "styles"), ("sharedStrings", "texts")];
    let parts = parts
        .map(|(kind, id)| format!("<Relationship Id='{id}' Type='relationships/{kind}' Target='{id}.xml'/>"));
    let workbook = format!(
        "<workbook><workbookPr date1904='{counts_from_1904}'/>\
         <sheets><sheet name='Cover' r:id='a'/><sheet name='Q1' r:id='b'/></sheets></workbook>"
    );
    let styles = "<styleSheet><numFmts><numFmt numFmtId='164' formatCode='[$-407]dd.mm.yy hh:mm'/></numFmts>\
        <cellStyleXfs><xf numFmtId='0'/></cellStyleXfs><cellXfs><xf numFmtId='0'/><xf numFmtId='164'/></cellXfs></styleSheet>";
    zip(&[
        ("xl/workbook.xml", workbook.as_bytes()),
        (
            "xl/_rels/workbook.xml.rels",
            format!("<Relationships>{}</Relationships>", parts.concat()).as_bytes(),
        ),
        ("xl/styles.xml", styles.as_bytes()),
        ("xl/texts.xml", format!("<sst>{texts}</sst>").as_bytes()),
        (
            "xl/a.xml",
            format!("<worksheet><sheetData><row>{}</row></sheetData></worksheet>", inline("Hello"))
                .as_bytes(),
        ),
        ("xl/b.xml", format!("<worksheet><sheetData>{rows}</sheetData></worksheet>").as_bytes()),
    ])
}

pub fn ods_of(rows: &str) -> Vec<u8> {
    let content = format!(
        "<office:document-content><table:table table:name='Log'>{rows}</table:table></office:document-content>"
    );
    zip(&[
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("content.xml", content.as_bytes()),
    ])
}

pub fn ods_cell(text: &str) -> String {
    format!("<table:table-cell><text:p>{}</text:p></table:table-cell>", quick_xml::escape::escape(text))
}

/// Padded to a sheet's full size, as LibreOffice does.
pub fn ods(log: &[Event]) -> Vec<u8> {
    let padding = "<table:table-cell table:number-columns-repeated='16381'/>";
    let row = |cells: [String; 3]| format!("<table:table-row>{}{padding}</table:table-row>", cells.concat());
    let mut rows = row(["case", "time", "activity"].map(ods_cell));
    for Event { sequence, time, kind } in log {
        let time = time.strftime("%FT%T");
        let time = format!(
            "<table:table-cell office:value-type='date' office:date-value='{time}'><text:p>###</text:p></table:table-cell>"
        );
        rows += &row([ods_cell(sequence), time, ods_cell(kind)]);
    }
    ods_of(&format!(
        "{rows}<table:table-row table:number-rows-repeated='1040000'>{padding}</table:table-row>"
    ))
}

#[test]
fn every_container_gives_the_same_events() {
    let whole = csv(&LOG);
    let halves = [csv(&LOG[..500]), csv(&LOG[400..])];
    let long_name = format!("{}/log.csv", "folder".repeat(30));
    for file in [
        bzip2(whole.as_bytes()),
        zip(&[("README.md", b"Tickets"), ("a/log.csv", whole.as_bytes()), ("__MACOSX/a/._log.csv", b"\0\0")]),
        zip(&[("day10.csv", halves[1].as_bytes()), ("day9.csv.gz", &text::gzip(halves[0].as_bytes()))]),
        text::gzip(&tar(&[(&long_name, whole.as_bytes())])),
        tar(&[("inner.zip", &zip(&[("log.parquet", &parquet::file(&LOG))]))]),
        xlsx(&LOG, false),
        xlsx(&LOG, true),
        ods(&LOG),
    ] {
        assert_is_the_log(file, &[]);
    }
    let dir = with_log(XZ);
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT type FROM events"), ["a", "b"]);
}

#[test]
fn a_sheet_or_a_member_is_chosen_aloud_and_a_flag_changes_it() {
    let notes = assert_is_the_log(xlsx(&LOG, false), &[]);
    assert_contains(&notes, "sheet \"Q1\"");
    assert_contains(&notes, "--sheet");
    assert_is_the_log(xlsx(&LOG, false), &["--sheet", "q1"]);
    assert_contains(
        &with_log(xlsx(&LOG, false)).fails(2, &["ingest", "log", "--sheet", "Q2"]),
        "\"Cover\", \"Q1\"",
    );
    assert_contains(&with_log(csv(&LOG)).fails(2, &["ingest", "log", "--sheet", "Q1"]), "workbooks");

    let owners: &[u8] = b"owner,team\nann,red\nbob,red\n";
    assert_contains(
        &assert_is_the_log(zip(&[("owners.csv", owners), ("t.csv", csv(&LOG).as_bytes())]), &[]),
        "--table",
    );
    let two_logs = zip(&[("other.csv", b"when,action\n1,a\n2,a\n"), ("t.csv", csv(&LOG).as_bytes())]);
    assert_refused(&two_logs, &["--table", "other.csv"]);
    assert_is_the_log(&two_logs, &["--table", "t"]);
}

#[test]
fn a_bad_cell_is_named_by_its_row_in_the_sheet() {
    let mut log = LOG[..20].to_vec();
    log[5].sequence.clear();
    assert_refused(xlsx(&log, false), &["row 9", "sequence"]);
}

#[test]
fn members_are_never_written_to_the_paths_that_they_name() {
    let dir = Workdir::new();
    let absolute = dir.path("absolute.csv").display().to_string();
    let bytes = csv(&LOG);
    dir.write(
        "log",
        zip(&[
            ("relative.csv", bytes.as_bytes()),
            (&absolute, bytes.as_bytes()),
            ("../up.csv", bytes.as_bytes()),
        ]),
    );
    std::fs::create_dir(dir.path("tmp")).unwrap();
    assert!(
        dir.command(&["ingest", "log"]).env("TMPDIR", dir.path("tmp")).output().unwrap().status.success()
    );
    assert_holds_the_log(&dir);
    assert!(["relative.csv", "absolute.csv", "up.csv"].iter().all(|name| !dir.path(name).exists()));
    assert_eq!(std::fs::read_dir(dir.path("tmp")).unwrap().count(), 0);
}

#[test]
fn what_unfolds_too_far_is_refused() {
    let nested = (0..6).fold(csv(&LOG[..5]).into_bytes(), |inner, _| zip(&[("log.zip", &inner)]));
    assert_refused(nested, &["packed more than"]);
    let cell = ods_cell(&"x".repeat(10_000)).replacen('>', " table:number-columns-repeated='1000'>", 1);
    let row = format!("<table:table-row table:number-rows-repeated='1000000'>{cell}</table:table-row>");
    assert_refused(ods_of(&row), &["500 times"]);
}
