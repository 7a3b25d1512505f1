//! Reading a customer file as people really save one, a row at a time.

mod cells;
mod columns;
mod decode;
mod encoding;
mod footer;

use std::{
    collections::{HashMap, hash_map::Entry},
    hash::{BuildHasher, RandomState},
    io::{Read, Seek},
};

use serde::{Deserialize, Serialize};

pub use self::encoding::of_unicode;
use self::{columns::Columns, decode::Decoded};
use crate::{Error, Result, text::count};

/// More bad rows than this are counted, not named.
const MOST_NAMED: usize = 20;
const LONGEST_FOOTER: usize = 50;

pub trait Source: Read + Seek + Send {}

impl<T: Read + Seek + Send> Source for T {}

/// What settles a file that could be read in more than one way.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Options {
    /// The file's encoding, such as shift_jis or windows-1252, where it cannot be told
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// The heading or number of the column that holds the id
    #[arg(long, value_name = "COLUMN")]
    pub id_column: Option<String>,
    /// Likewise for the name
    #[arg(long, value_name = "COLUMN")]
    pub name_column: Option<String>,
    /// Likewise for the email address
    #[arg(long, value_name = "COLUMN")]
    pub email_column: Option<String>,
    /// Likewise for whether the customer is protected
    #[arg(long, value_name = "COLUMN")]
    pub protected_column: Option<String>,
    /// Accept customers without an email address, who cannot be told of a session
    #[arg(long)]
    pub allow_missing_email: bool,
}

/// A customer as a file gives them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Row {
    pub id: String,
    pub name: String,
    pub email: String,
    /// Absent where the file does not say, which leaves the customer as they are.
    pub protected: Option<bool>,
}

/// How a file was understood, so that a person can see a wrong guess.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Layout {
    pub encoding: String,
    pub separator: String,
    /// Each field, with the heading that it was taken from.
    pub columns: Vec<(String, String)>,
    pub ignored: Vec<String>,
    /// A sentence for each kind of line that was skipped. Complete once the last row is read.
    #[serde(default)]
    pub left_out: Vec<String>,
}

pub struct Reader {
    records: Records,
    columns: Columns,
    allow_missing_email: bool,
    /// The hash of each id, with its line and the hash of its row: a million fit in 35 MB.
    seen: HashMap<u64, (u32, u32)>,
    hasher: RandomState,
    named: Vec<String>,
    bad: usize,
    /// Rows that are a footer unless a customer follows, with their lines.
    footer: Vec<(u64, csv::StringRecord)>,
    /// The line after the last row that had anything in it.
    next_line: u64,
    repeats: i64,
    ids_have_spaces: bool,
    pub layout: Layout,
}

impl Reader {
    pub fn open(mut source: Box<dyn Source>, options: &Options) -> Result<Self> {
        let encoding = encoding::detect(&mut source, options.encoding.as_deref())?;
        let start = Decoded::new(&mut source, encoding)?.beginning()?;
        let columns = Columns::find(&start, options)?;
        let mut records = Records::new(Decoded::new(source, encoding)?, columns.separator);
        let mut above = Vec::new();
        while let Some(line) = records.next()?.filter(|line| *line < columns.line) {
            above.extend((!records.is_blank()).then_some(line));
        }
        let mut layout = columns.layout(encoding.name());
        layout.left_out.extend(skipped(&above, "above the header"));
        Ok(Self {
            layout,
            footer: Vec::new(),
            next_line: records.csv.position().line(),
            repeats: 0,
            ids_have_spaces: false,
            records,
            columns,
            allow_missing_email: options.allow_missing_email,
            seen: HashMap::new(),
            hasher: RandomState::new(),
            named: Vec::new(),
            bad: 0,
        })
    }

    pub fn bytes_read(&self) -> u64 {
        self.records.csv.get_ref().bytes_read
    }

    /// Up to `most` more rows with their lines; none at the end. After a bad row it reads on to the
    /// end, so that the error can name the others too.
    pub fn rows(&mut self, most: usize) -> Result<Vec<(u64, Row)>> {
        let mut rows = Vec::new();
        while rows.len() < most || self.bad > 0 {
            let Some(line) = self.records.next()? else {
                self.finish();
                break;
            };
            if self.records.is_blank() {
                continue;
            }
            let set_apart = line > self.next_line || !self.footer.is_empty();
            self.next_line = self.records.csv.position().line();
            let record = std::mem::take(&mut self.records.record);
            let plain_ids = !self.seen.is_empty() && !self.ids_have_spaces;
            if self.footer.len() < LONGEST_FOOTER
                && footer::could_be(&record, &self.columns, set_apart, plain_ids)
            {
                self.footer.push((line, record));
                continue;
            }
            for (line, record) in std::mem::take(&mut self.footer) {
                self.take(line, &record, &mut rows);
            }
            self.take(line, &record, &mut rows);
            self.records.record = record;
        }
        if self.bad > self.named.len() {
            let more = self.bad - self.named.len();
            self.named.push(format!("and {more} more."));
        }
        let named = self.named.join("\n");
        match self.bad {
            0 => Ok(rows),
            1 => Err(Error::invalid(format!("1 row needs mending:\n{named}"))),
            n => Err(Error::invalid(format!("{n} rows need mending:\n{named}"))),
        }
    }

    fn take(&mut self, line: u64, record: &csv::StringRecord, rows: &mut Vec<(u64, Row)>) {
        match self.row(line, record) {
            Ok(None) => self.repeats += 1,
            Ok(Some(row)) if self.bad == 0 => rows.push((line, row)),
            Ok(Some(_)) => {}
            Err(error) => {
                self.bad += 1;
                if self.named.len() < MOST_NAMED {
                    self.named.push(format!("line {line}: {error}"));
                }
            }
        }
    }

    fn finish(&mut self) {
        let footer: Vec<u64> = self.footer.drain(..).map(|(line, _)| line).collect();
        let left_out = &mut self.layout.left_out;
        left_out.extend(skipped(&footer, "of footer below the last customer"));
        if let repeats @ 1.. = std::mem::take(&mut self.repeats) {
            left_out.push(format!("Left out {}.", count(repeats, "repeated row")));
        }
    }

    /// Nothing for a row that repeats the header or another row exactly.
    fn row(&mut self, line: u64, record: &csv::StringRecord) -> Result<Option<Row>> {
        let Some(row) = cells::row(record, &self.columns, self.allow_missing_email)? else {
            return Ok(None);
        };
        self.ids_have_spaces |= row.id.contains(' ');
        let content = self.hasher.hash_one(&row) as u32;
        match self.seen.entry(self.hasher.hash_one(&row.id)) {
            Entry::Vacant(place) => {
                place.insert((u32::try_from(line).unwrap_or(u32::MAX), content));
                Ok(Some(row))
            }
            Entry::Occupied(first) if first.get().1 == content => Ok(None),
            Entry::Occupied(first) => Err(Error::invalid(format!(
                "The id \"{}\" is on line {} too, with other details. Keep one of the two.",
                row.id,
                first.get().0
            ))),
        }
    }
}

/// Names lines by number alone, since they may hold personal data.
fn skipped(lines: &[u64], place: &str) -> Option<String> {
    let which = match (lines.first()?, lines.last()?) {
        (first, last) if first == last => format!("line {first}"),
        (first, last) => format!("lines {first} to {last}"),
    };
    let rows = count(lines.len() as i64, "row");
    Some(format!("Left out {rows} {place}: {which}."))
}

fn csv_reader<R: Read>(text: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}

/// The line on which the record just read began. Its own position would be that of any empty
/// lines before it.
fn first_line<R: Read>(csv: &csv::Reader<R>, record: &csv::StringRecord) -> u64 {
    let within = record.as_slice().matches('\n').count() as u64;
    csv.position().line().saturating_sub(within + 1)
}

struct Records {
    csv: csv::Reader<Decoded<Box<dyn Source>>>,
    record: csv::StringRecord,
}

impl Records {
    fn new(text: Decoded<Box<dyn Source>>, separator: u8) -> Self {
        Self {
            csv: csv_reader(text, separator),
            record: csv::StringRecord::new(),
        }
    }

    fn is_blank(&self) -> bool {
        self.record.iter().all(|cell| cells::tidy(cell).is_empty())
    }

    /// Reads one record, and gives its line.
    fn next(&mut self) -> Result<Option<u64>> {
        let after = self.csv.position().line();
        self.csv.get_mut().begin_row(after);
        let more = self.csv.read_record(&mut self.record);
        if !more.map_err(|error| Error::invalid(error.to_string()))? {
            return Ok(None);
        }
        let line = first_line(&self.csv, &self.record);
        match self.record.as_slice() {
            decode::END => Ok(None),
            text if text.contains(decode::END) => Err(Error::invalid(format!(
                "line {}: A quotation mark is never closed.",
                line + 1
            ))),
            _ => Ok(Some(line)),
        }
    }
}
