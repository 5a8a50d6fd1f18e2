//! Arrow arrays as raw values.

use arrow_array::cast::AsArray;
use arrow_array::types as arrow;
use arrow_array::{Array, ArrowPrimitiveType, StructArray};
use arrow_schema::{DataType, TimeUnit};

use super::{Place, Row, Scan, Value, Visit};
use crate::time::DAY;

/// Every value of an array. One of a kind that no log uses, such as a list, gives nulls.
fn values(array: &dyn Array) -> Vec<Value<'_>> {
    let text = |text| Value::Text(std::borrow::Cow::Borrowed(text));
    match array.data_type() {
        DataType::Utf8 => each(array.as_string::<i32>(), text),
        DataType::LargeUtf8 => each(array.as_string::<i64>(), text),
        DataType::Utf8View => each(array.as_string_view(), text),
        DataType::Binary => each(array.as_binary::<i32>(), Value::bytes),
        DataType::LargeBinary => each(array.as_binary::<i64>(), Value::bytes),
        DataType::BinaryView => each(array.as_binary_view(), Value::bytes),
        DataType::FixedSizeBinary(_) => each(array.as_fixed_size_binary(), Value::bytes),
        DataType::Boolean => each(array.as_boolean(), Value::flag),
        DataType::Int8 => whole::<arrow::Int8Type>(array),
        DataType::Int16 => whole::<arrow::Int16Type>(array),
        DataType::Int32 => whole::<arrow::Int32Type>(array),
        DataType::Int64 => whole::<arrow::Int64Type>(array),
        DataType::UInt8 => whole::<arrow::UInt8Type>(array),
        DataType::UInt16 => whole::<arrow::UInt16Type>(array),
        DataType::UInt32 => whole::<arrow::UInt32Type>(array),
        DataType::UInt64 => {
            each(array.as_primitive::<arrow::UInt64Type>(), |number| Value::number(&number.to_string()))
        }
        DataType::Float16 => {
            each(array.as_primitive::<arrow::Float16Type>(), |number| Value::real(number.into()))
        }
        // The float is widened through its shortest digits, so that 0.1 stays 0.1.
        DataType::Float32 => each(array.as_primitive::<arrow::Float32Type>(), |number| {
            number.to_string().parse().map_or(Value::Null, Value::real)
        }),
        DataType::Float64 => each(array.as_primitive::<arrow::Float64Type>(), Value::real),
        DataType::Decimal32(..) => decimal::<arrow::Decimal32Type>(array),
        DataType::Decimal64(..) => decimal::<arrow::Decimal64Type>(array),
        DataType::Decimal128(..) => decimal::<arrow::Decimal128Type>(array),
        DataType::Decimal256(..) => decimal::<arrow::Decimal256Type>(array),
        DataType::Timestamp(unit, Some(_)) => counts(array, |count| Value::Instant(micros(count, *unit))),
        DataType::Timestamp(unit, None) => counts(array, |count| Value::Local(micros(count, *unit))),
        DataType::Date32 => counts(array, |days| Value::Local(days.saturating_mul(DAY))),
        DataType::Date64 => counts(array, |count| Value::Local(micros(count, TimeUnit::Millisecond))),
        DataType::Time32(unit) | DataType::Time64(unit) => {
            counts(array, |count| Value::TimeOfDay(micros(count, *unit)))
        }
        DataType::Duration(unit) => counts(array, |count| Value::Real(micros(count, *unit) as f64 / 1e6)),
        DataType::Dictionary(..) if array.null_count() < array.len() => {
            let dictionary = array.as_any_dictionary();
            let entry = |(row, key)| {
                if array.is_null(row) { Value::Null } else { dictionary_entry(dictionary.values(), key) }
            };
            dictionary.normalized_keys().into_iter().enumerate().map(entry).collect()
        }
        _ => vec![Value::Null; array.len()],
    }
}

/// The values of the field that a path of names leads to. A field of a null struct is null, even if
/// the schema requires the field.
pub(crate) fn field_values<'a>(batch: &'a StructArray, path: &[String]) -> Vec<Value<'a>> {
    let mut parents = Vec::new();
    let array = path.iter().try_fold(batch as &dyn Array, |parent, name| {
        parents.extend(parent.nulls());
        Some(parent.as_struct_opt()?.column_by_name(name)?.as_ref())
    });
    let mut values = array.map_or_else(|| vec![Value::Null; batch.len()], values);
    for nulls in parents {
        for (value, _) in values.iter_mut().zip(nulls).filter(|(_, is_valid)| !is_valid) {
            *value = Value::Null;
        }
    }
    values
}

/// Visits the rows that these columns of a batch make, counting on from `place`.
pub(crate) fn visit_rows(
    columns: Vec<Vec<Value>>,
    rows: usize,
    place: &mut Place,
    visit: &mut Visit,
) -> Scan {
    let mut columns: Vec<_> = columns.into_iter().map(Vec::into_iter).collect();
    let mut values = Vec::new();
    for _ in 0..rows {
        values.clear();
        values.extend(columns.iter_mut().map(|column| column.next().unwrap_or(Value::Null)));
        place.number += 1;
        visit(Row { place: *place, values: Ok(&values) })?;
    }
    Ok(())
}

/// Converts one entry alone, since a dictionary may be far longer than a batch.
fn dictionary_entry(entries: &dyn Array, key: usize) -> Value<'_> {
    match entries.data_type() {
        _ if entries.is_null(key) => Value::Null,
        DataType::Utf8 => Value::Text(entries.as_string::<i32>().value(key).into()),
        DataType::LargeUtf8 => Value::Text(entries.as_string::<i64>().value(key).into()),
        DataType::Utf8View => Value::Text(entries.as_string_view().value(key).into()),
        _ => values(&entries.slice(key, 1)).pop().map_or(Value::Null, Value::into_owned),
    }
}

fn each<'a, T>(array: impl IntoIterator<Item = Option<T>>, value: impl Fn(T) -> Value<'a>) -> Vec<Value<'a>> {
    array.into_iter().map(|item| item.map_or(Value::Null, &value)).collect()
}

fn whole<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array) -> Vec<Value<'static>> {
    each(array.as_primitive::<T>(), |number| Value::Integer(number.into()))
}

/// The values of an array of times or durations. Whatever their unit, Arrow keeps those as integers of 32 or 64 bits.
fn counts(array: &dyn Array, value: impl Fn(i64) -> Value<'static>) -> Vec<Value<'static>> {
    let data = array.to_data();
    let nulls = data.nulls();
    let is_valid = |row| nulls.is_none_or(|nulls| nulls.is_valid(row));
    if data.data_type().primitive_width() == Some(4) {
        let counts = data.buffer::<i32>(0);
        each((0..data.len()).map(|row| is_valid(row).then(|| counts[row].into())), value)
    } else {
        let counts = data.buffer::<i64>(0);
        each((0..data.len()).map(|row| is_valid(row).then(|| counts[row])), value)
    }
}

fn decimal<T: arrow::DecimalType>(array: &dyn Array) -> Vec<Value<'static>> {
    let array = array.as_primitive::<T>();
    (0..array.len())
        .map(|row| if array.is_null(row) { Value::Null } else { Value::number(&array.value_as_string(row)) })
        .collect()
}

fn micros(count: i64, unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => count.saturating_mul(1_000_000),
        TimeUnit::Millisecond => count.saturating_mul(1000),
        TimeUnit::Microsecond => count,
        TimeUnit::Nanosecond => count.div_euclid(1000),
    }
}
