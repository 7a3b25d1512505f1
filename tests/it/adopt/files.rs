//! The reader of customer files, without a database.

use std::io::Cursor;

use encoding_rs::{Encoding, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
use understudy::people::customers::file::{Options, Reader, Row};

const WESTERN: &str = "id,name,email,protected\n\
    007,Zoë Müller,zoe@example.test,yes\n\
    0042,\"Peña, José\",jose@example.test,\n";
const JAPANESE: &str =
    "id,name,email\n001,山田 太郎,taro@example.test\n002,ｻﾄｳ ﾊﾅｺ,hana@example.test\n";

fn read_with(bytes: impl Into<Vec<u8>>, options: Options) -> Result<Vec<Row>, String> {
    let rows = Reader::open(Box::new(Cursor::new(bytes.into())), &options)
        .and_then(|mut reader| reader.rows(usize::MAX));
    let rows = rows.map_err(|error| error.to_string())?;
    Ok(rows.into_iter().map(|(_, row)| row).collect())
}

#[track_caller]
fn read(bytes: impl Into<Vec<u8>>) -> Vec<Row> {
    read_with(bytes, Options::default()).unwrap()
}

#[track_caller]
fn refused(bytes: impl Into<Vec<u8>>, words: &[&str]) {
    let message = read_with(bytes, Options::default()).unwrap_err();
    for word in words {
        assert!(message.contains(word), "wanted {word:?} in {message}");
    }
}

fn encoded(encoding: &'static Encoding, text: &str) -> Vec<u8> {
    let (bytes, _, lossy) = encoding.encode(text);
    assert!(!lossy);
    bytes.into_owned()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn the_clean_file_keeps_ids_as_text_and_an_empty_protected_as_unsaid() {
    let row = |id: &str, name: &str, email: &str, protected| Row {
        id: id.into(),
        name: name.into(),
        email: email.into(),
        protected,
    };
    let wanted = [
        row("007", "Zoë Müller", "zoe@example.test", Some(true)),
        row("0042", "Peña, José", "jose@example.test", None),
    ];
    assert_eq!(read(WESTERN), wanted);
}

#[test]
fn every_encoding_and_line_end_gives_the_same_customers() {
    for (clean, legacy) in [(WESTERN, WINDOWS_1252), (JAPANESE, SHIFT_JIS)] {
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            let text = clean.replace('\n', end);
            let marked = format!("\u{FEFF}{text}");
            let saved = [
                text.trim_end().into(),
                marked.clone().into_bytes(),
                utf16(&marked, u16::to_le_bytes),
                utf16(&marked, u16::to_be_bytes),
                utf16(&text, u16::to_le_bytes),
                utf16(&text, u16::to_be_bytes),
                encoded(legacy, &text),
            ];
            for (number, bytes) in saved.into_iter().enumerate() {
                assert_eq!(read(bytes), read(clean), "form {number} with {end:?}");
            }
        }
    }
}

#[test]
fn one_short_name_in_a_legacy_encoding_is_read_rightly_or_asked_about_and_never_misread() {
    let cases = [
        (
            WINDOWS_1252,
            "Renée|Müller|O’Brien|Åsa Öberg|François|João Conceição|Muñoz|Søren|Éloïse",
        ),
        (
            SHIFT_JIS,
            "山田|佐藤花子|髙橋 一郎|すずき|ﾔﾏﾀﾞ|林|堀|関|株式会社ABC|能登 表",
        ),
        (WINDOWS_1250, "Łukasz Wałęsa|Jiří Dvořák"),
        (WINDOWS_1251, "Иван Петров|Анна"),
        (encoding_rs::GBK, "王小明|张伟"),
        (encoding_rs::EUC_KR, "김민준"),
    ];
    let mut asked = Vec::new();
    for (encoding, names) in cases {
        for name in names.split('|') {
            let bytes = encoded(
                encoding,
                &format!("id,name,email\n1,{name},a@example.test\n"),
            );
            match read_with(bytes.clone(), Options::default()) {
                Ok(rows) => assert_eq!(rows[0].name, name),
                Err(message) => {
                    assert!(message.contains("--encoding"), "{message}");
                    asked.push(name);
                }
            }
            let options = Options {
                encoding: Some(encoding.name().into()),
                ..Options::default()
            };
            assert_eq!(read_with(bytes, options).unwrap()[0].name, name);
        }
    }
    for plain in ["Renée", "Müller", "François", "山田", "佐藤花子", "すずき"] {
        assert!(!asked.contains(&plain), "{asked:?}");
    }
}

#[test]
fn separators_headings_and_clutter_make_no_difference() {
    let saved = [
        "sep=;\nID;Name;E-Mail;Protected\n007;Zoë Müller;zoe@example.test;WAHR\n0042;Peña, José;jose@example.test;\n",
        "Email Address\tPlan\tCustomer_ID\tFull name\tIs protected\nzoe@example.test\tpro\t007\tZoë Müller\t1\njose@example.test\t\t0042\tPeña, José\n",
        "Customers, by name\n\n,,,\nid,name,email,protected,\n\n=\"007\", Zoë Müller , zoe@example.test ,TRUE,\n,,,,\n0042,\"Peña, José\",jose@example.test,NULL,\n\u{1A}",
        "id,first name,last name,email,protected,notes\n007,Zoe\u{308},Müller,zoe@example.test,y,\"two\nlines\"\nid,first name,last name,email,protected,notes\n0042,\"Peña,\",José,jose@example.test,,\n0042,\"Peña,\",José,jose@example.test,,\n",
    ];
    for text in saved {
        assert_eq!(read(text), read(WESTERN), "{text}");
    }
    let headed = JAPANESE.replace("id,name,email", "顧客ＩＤ,氏名,メールアドレス");
    assert_eq!(read(encoded(SHIFT_JIS, &headed)), read(JAPANESE));
}

#[test]
fn an_unclear_header_names_the_option_that_settles_it() {
    let two = "User ID,Account ID,Name,Email\n1,900,Ann,ann@example.test\n";
    refused(two, &["line 1", "User ID", "Account ID", "--id-column"]);
    for (chosen, id) in [("account id", "900"), ("1", "1")] {
        let options = Options {
            id_column: Some(chosen.into()),
            ..Options::default()
        };
        assert_eq!(read_with(two, options).unwrap()[0].id, id);
    }
    refused(
        "id,name,contact\n1,Ann,a@example.test\n",
        &["--email-column"],
    );
    refused("1,Ann,ann@example.test\n", &["no header"]);
    refused("", &["empty"]);
    refused(&b"PK\x03\x04rest"[..], &["workbook", "CSV"]);
}

#[test]
fn bad_rows_are_named_by_their_lines_in_the_file() {
    let file = "Title\r\n\r\nid,name,email,protected\r\n1,\"Ann\r\nLee\",ann@example.test,\r\n\r\n\
        ,Nobody,no@example.test,\r\n2,Bo,not-an-address,\r\n3,Cy,cy@example.test,maybe\r\n\
        1,Other,ann@example.test,\r\n4,Day, Di,di@example.test,no\r\n1.23457E+11,Ed,ed@example.test,\r\n\
        5,Flo,,\r\n6,G\u{0}il,gil@example.test,\r\n";
    let wanted = [
        "8 rows",
        "line 7: The id is required",
        "line 8: \"not-an-address\"",
        "line 9: Protected is \"maybe\"",
        "line 10: The id \"1\" is on line 4 too",
        "line 11: The header has 4 cells, but this row has 5",
        "line 12: A spreadsheet has rounded",
        "line 13: The email address is missing",
        "line 14: The name holds a control character",
    ];
    refused(file, &wanted);
}

#[test]
fn a_stray_quotation_mark_or_damaged_byte_never_swallows_rows() {
    let start = "id,name,email,notes\n1,Ann,ann@example.test,\"open\n2,Bo,bo@example.test,";
    refused(start, &["line 2", "never closed"]);
    refused(format!("{start}shut\"\n"), &["line 2", "runs on"]);
    refused(
        format!("{start}{}", "x".repeat(2 << 20)),
        &["line 2", "longer than 1 MB"],
    );
    let damaged = [WESTERN.as_bytes(), b"9,Ren\xE9e,r@example.test,\n"].concat();
    refused(damaged, &["line 4", "not UTF-8"]);
}

#[test]
fn other_products_exports_give_the_customer_and_say_what_was_left_out() {
    let plain = "id,name,email\n7001,Ann Example,ann@example.test\n";
    let notes = "id,name,email,notes\n7001,Ann Example,ann@example.test,";
    let cases = [
        (
            "Customer ID,First Name,Last Name,Email,Phone\n'7001,Ann,Example,ann@example.test,'+15550100\n".into(),
            "",
        ),
        (
            format!("{plain}\n\n\"Active customers\"\n\"Confidential\"\n\"Made 1/2/2026 3:04 PM\"\n"),
            "Left out 3 rows of footer below the last customer: lines 5 to 7.",
        ),
        (
            format!("{plain},,\nConfidential,,\nMade by pat@example.test,,\nSample, Inc. All rights reserved\n"),
            "Left out 3 rows of footer below the last customer: lines 4 to 6.",
        ),
        (
            format!("Customers\n\n{plain}Total,1,\n"),
            "Left out 1 row above the header: line 1. Left out 1 row of footer below the last customer: line 5.",
        ),
        (
            format!("{notes}x\n\nConfidential,,,x\n"),
            "Left out 1 row of footer below the last customer: line 4.",
        ),
        (format!("{plain}{plain}"), "Left out 2 repeated rows."),
        (
            format!("{notes}\"Called.\nCopy pat@example.test, her accountant, on invoices.\"\n"),
            "",
        ),
        (
            format!("{notes}\"Copy:\nPat, Sam, pat@example.test, sam@example.test\"\n"),
            "",
        ),
    ];
    for (text, left_out) in cases {
        let source = Box::new(Cursor::new(text.clone()));
        let mut reader = Reader::open(source, &Options::default()).unwrap();
        let rows = reader.rows(usize::MAX).unwrap();
        let rows: Vec<Row> = rows.into_iter().map(|(_, row)| row).collect();
        assert_eq!(rows, read(plain), "{text}");
        assert_eq!(reader.layout.left_out.join(" "), left_out, "{text}");
    }
    let dutch = read("id,name,email\n1,'t Example,t@example.test\n");
    assert_eq!(dutch[0].name, "'t Example");
}

#[test]
fn a_damaged_customer_does_not_pass_for_a_footer() {
    let start = "id,name,email\n1,Ann,ann@example.test\n";
    for (rest, words) in [
        ("\n7002\n", "line 4: The header has 3 cells"),
        ("bob\n", "line 3: The header has 3 cells"),
        ("\n2,Bo Example,\n", "line 4: The email address is missing"),
        ("\nSome words\n2,Bo,bo@example.test\n", "line 4"),
        (
            "2,\"Bo,bo@example.test\n3,Cy\",cy@example.test\n",
            "runs on",
        ),
    ] {
        refused(format!("{start}{rest}"), &[words]);
    }
}

#[test]
fn a_reports_author_is_no_customer_and_a_note_is_no_row() {
    let plain = "id,name,email\n7001,Ann Example,ann@example.test\n";
    for text in [
        format!("{plain}\nExported by,Pat Admin,pat@example.test\n"),
        format!("{plain}\nContact:,Pat Admin,pat@example.test\n"),
        plain.replace("id,", "Record ID,"),
        "Record ID,Customer ID,name,email\n9,7001,Ann Example,ann@example.test\n".into(),
        "id,name,email,notes\n7001,Ann Example,ann@example.test,\"Called.\nAlso,her accountant,pat@example.test,on invoices.\"\n".into(),
    ] {
        assert_eq!(read(text.clone()), read(plain), "{text}");
    }
    assert_eq!(
        read(format!("{plain}\nbob,Bob,bob@example.test\n")).len(),
        2
    );
    refused(
        plain.replace("7001", "7001.0"),
        &["line 2", "7001 into 7001.0"],
    );
    refused(
        "id,name,email,notes\n1,Ann,ann@example.test,\"open\nbob,Bob,bob@example.test,shut\"\n",
        &["runs on"],
    );
}
