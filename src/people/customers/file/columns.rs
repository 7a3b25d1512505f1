//! Finding the header: its line, its separator, and which column is which.

use super::{Layout, Options, cells::tidy, csv_reader, first_line};
use crate::{
    Error, Result,
    text::{cut, fold},
};

const SEPARATORS: [(u8, &str); 4] = [
    (b',', "commas"),
    (b';', "semicolons"),
    (b'\t', "tabs"),
    (b'|', "bars"),
];
/// How many rows may stand above the header.
const MOST_ABOVE: usize = 50;

/// A field's own name, and the other headings for it as [`key`] spells them.
type Field = (&'static str, &'static str);

const ID: Field = (
    "id",
    "customerid userid accountid clientid memberid externalid custid customernumber customerno \
     accountnumber accountno clientnumber identifier uid uuid username login kundennummer kundennr \
     顧客id 顧客番号 顧客コード 会員id 会員番号 ユーザーid",
);
/// A CRM's own number, which is the id only where no other heading could be.
const RECORD_ID: &str = "recordid contactid";
const NAME: Field = (
    "name",
    "fullname customername displayname clientname contactname accountname customer nom nombre nome \
     naam 氏名 名前 お名前 顧客名 会員名",
);
const EMAIL: Field = (
    "email",
    "emailaddress emailaddr mail mailaddress customeremail useremail contactemail primaryemail \
     emailadresse courriel correo メール メールアドレス eメール",
);
const PROTECTED: Field = (
    "protected",
    "isprotected protect protection protectedaccount donotimpersonate noimpersonation geschützt \
     protégé 保護 保護対象",
);
/// Pairs of columns that make a name, in the order in which they are joined.
const NAME_PARTS: [[&str; 2]; 2] = [
    [
        "firstname givenname forename vorname prénom",
        "lastname familyname surname nachname nom",
    ],
    ["姓", "名"],
];

pub struct Columns {
    pub line: u64,
    pub separator: u8,
    pub headings: Vec<String>,
    pub id: usize,
    pub name: Vec<usize>,
    pub email: usize,
    pub protected: Option<usize>,
}

/// A heading without case, width, spaces or punctuation.
fn key(heading: &str) -> String {
    fold(heading).replace(|c: char| !c.is_alphanumeric(), "")
}

fn among(words: &str, key: &str) -> bool {
    words.split_whitespace().any(|word| word == key)
}

/// A row that may be the header.
struct Candidate {
    line: u64,
    separator: u8,
    headings: Vec<String>,
}

impl Candidate {
    fn places(&self, fits: impl Fn(&str) -> bool) -> Vec<usize> {
        let all = self.headings.iter().enumerate();
        let found = all.filter(|(_, heading)| fits(&key(heading)));
        found.map(|(place, _)| place).collect()
    }

    /// The columns that could be this field. Its own name beats any other heading.
    fn matches(&self, (name, others): Field, chosen: Option<&str>) -> Vec<usize> {
        if let Some(chosen) = chosen {
            return match chosen.trim().parse::<usize>() {
                Ok(number) if (1..=self.headings.len()).contains(&number) => vec![number - 1],
                _ => self.places(|heading| heading == key(chosen)),
            };
        }
        let exact = self.places(|heading| heading == name);
        let usual = self.places(|heading| among(others, heading));
        let last = self.places(|heading| name == ID.0 && among(RECORD_ID, heading));
        let mut found = [exact, usual, last].into_iter();
        found.find(|it| !it.is_empty()).unwrap_or_default()
    }

    fn name_parts(&self) -> Option<Vec<usize>> {
        NAME_PARTS.iter().find_map(|pair| {
            let places = pair.map(|words| self.places(|heading| among(words, heading)));
            places.iter().all(|p| p.len() == 1).then(|| places.concat())
        })
    }

    fn one(&self, field: Field, chosen: Option<&str>) -> Result<usize> {
        let (name, line) = (field.0, self.line);
        let listed = |places: &[usize]| {
            let quoted = places.iter().filter_map(|&place| {
                let heading = cut(self.headings.get(place)?, 40);
                Some(format!("{} \"{heading}\"", place + 1))
            });
            quoted.take(30).collect::<Vec<_>>().join(", ")
        };
        match self.matches(field, chosen).as_slice() {
            [place] => Ok(*place),
            [] => Err(Error::invalid(format!(
                "line {line}: The header has no {} column. It has {}. Add it, or name the right \
                 one with --{name}-column.",
                chosen.map_or(name.to_owned(), |chosen| format!("\"{}\"", cut(chosen, 40))),
                listed(&self.places(|heading| !heading.is_empty()))
            ))),
            several => Err(Error::invalid(format!(
                "line {line}: More than one column could be the {name}: {}. Choose one with \
                 --{name}-column.",
                listed(several)
            ))),
        }
    }

    /// How many of the required fields it seems to name.
    fn score(&self, options: &Options) -> usize {
        let fields = [
            (ID, &options.id_column),
            (NAME, &options.name_column),
            (EMAIL, &options.email_column),
        ];
        let is_named = |(field, chosen): &(Field, &Option<String>)| {
            !self.matches(*field, chosen.as_deref()).is_empty()
                || (*field == NAME && self.name_parts().is_some())
        };
        fields.into_iter().filter(is_named).count()
    }
}

fn candidates(start: &str, separator: u8) -> Vec<Candidate> {
    let mut csv = csv_reader(start.as_bytes(), separator);
    let (mut record, mut found) = (csv::StringRecord::new(), Vec::new());
    while found.len() <= MOST_ABOVE && csv.read_record(&mut record).unwrap_or(false) {
        let heading = |cell| tidy(cell).replace(char::is_control, " ");
        let headings: Vec<String> = record.iter().map(heading).collect();
        // With columns chosen by number any row would fit, and the first customer would be lost.
        let is_customer = headings.iter().any(|cell| crate::text::email(cell).is_ok());
        if headings.iter().filter(|cell| !cell.is_empty()).count() > 1 && !is_customer {
            found.push(Candidate {
                line: first_line(&csv, &record),
                separator,
                headings,
            });
        }
    }
    found
}

impl Columns {
    pub fn find(start: &str, options: &Options) -> Result<Self> {
        if start.trim().is_empty() {
            return Err(Error::invalid("The file is empty."));
        }
        let all = SEPARATORS.iter().flat_map(|s| candidates(start, s.0));
        let best = all
            .filter(|row| row.score(options) > 0)
            .min_by_key(|row| (std::cmp::Reverse(row.score(options)), row.line));
        let header = best.ok_or_else(|| {
            Error::invalid(
                "The file has no header. Begin it with a row such as id,name,email (with commas, \
                 semicolons or tabs), or name its headings with --id-column, --name-column and \
                 --email-column.",
            )
        })?;
        let id = header.one(ID, options.id_column.as_deref())?;
        let chosen = options.name_column.as_deref();
        let name = match (header.one(NAME, chosen), header.name_parts()) {
            (Ok(whole), Some(parts)) if chosen.is_none() && parts.contains(&whole) => parts,
            (Err(_), Some(parts)) if chosen.is_none() => parts,
            (whole, _) => vec![whole?],
        };
        let email = header.one(EMAIL, options.email_column.as_deref())?;
        let chosen = options.protected_column.as_deref();
        let has_protected = chosen.is_some() || !header.matches(PROTECTED, None).is_empty();
        let protected = has_protected.then(|| header.one(PROTECTED, chosen));
        Ok(Self {
            id,
            name,
            email,
            protected: protected.transpose()?,
            line: header.line,
            separator: header.separator,
            headings: header.headings,
        })
    }

    pub fn layout(&self, encoding: &str) -> Layout {
        let fields = [
            (ID.0, vec![self.id]),
            (NAME.0, self.name.clone()),
            (EMAIL.0, vec![self.email]),
            (PROTECTED.0, self.protected.into_iter().collect()),
        ];
        let heading = |place: &usize| Some(cut(self.headings.get(*place)?, 40));
        let is_used = |place: &usize| fields.iter().any(|(_, places)| places.contains(place));
        let unused = (0..self.headings.len()).filter(|place| !is_used(place));
        let separator = SEPARATORS.iter().find(|s| s.0 == self.separator);
        let found = fields.iter().filter(|(_, places)| !places.is_empty());
        Layout {
            encoding: encoding.to_owned(),
            separator: separator.map(|s| s.1).unwrap_or_default().to_owned(),
            columns: found
                .map(|(field, places)| {
                    let headings: Vec<String> = places.iter().filter_map(heading).collect();
                    ((*field).to_owned(), headings.join(" + "))
                })
                .collect(),
            ignored: unused
                .filter_map(|place| heading(&place).filter(|text| !text.is_empty()))
                .take(30)
                .collect(),
            left_out: Vec::new(),
        }
    }
}
