//! The column types that behave alike on both databases: text, 64-bit integers and booleans.

use std::ops::Deref;

use crate::clock::Moment;

#[derive(Clone, Debug)]
pub enum Value {
    Text(Option<String>),
    Int(Option<i64>),
    Bool(Option<bool>),
}

macro_rules! values {
    ($($from:ty => $kind:ident($convert:expr);)*) => {$(
        impl From<$from> for Value {
            fn from(value: $from) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$from>> for Value {
            fn from(value: Option<$from>) -> Self {
                Self::$kind(value.map($convert))
            }
        }
    )*};
}

values! {
    String => Text(String::from);
    &String => Text(String::from);
    &str => Text(String::from);
    &Words => Text(|words| words.join(" "));
    i64 => Int(i64::from);
    i32 => Int(i64::from);
    u32 => Int(i64::from);
    Moment => Int(|moment| moment.0);
    bool => Bool(bool::from);
}

impl From<&Option<String>> for Value {
    fn from(value: &Option<String>) -> Self {
        Self::Text(value.clone())
    }
}

/// Names without spaces, such as scopes, kept in one column. Read with `#[sqlx(try_from = "String")]`.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Words(pub Vec<String>);

impl From<String> for Words {
    fn from(column: String) -> Self {
        Self(column.split_whitespace().map(String::from).collect())
    }
}

impl Deref for Words {
    type Target = [String];

    fn deref(&self) -> &[String] {
        &self.0
    }
}

/// An enum that is one word in a column, in JSON and in a form.
macro_rules! text_enum {
    ($(#[$doc:meta])* pub enum $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(
            Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash,
            serde::Serialize, serde::Deserialize,
        )]
        pub enum $name {
            $($(#[$about])* #[serde(rename = $word)] $variant,)*
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)*
                }
            }

            pub fn from_word(word: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|known| known.word() == word)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.word())
            }
        }

        impl From<$name> for $crate::store::Value {
            fn from(value: $name) -> Self {
                value.word().into()
            }
        }

        impl<DB: sqlx::Database> sqlx::Type<DB> for $name
        where
            String: sqlx::Type<DB>,
        {
            fn type_info() -> DB::TypeInfo {
                <String as sqlx::Type<DB>>::type_info()
            }
        }

        impl<'r, DB: sqlx::Database> sqlx::Decode<'r, DB> for $name
        where
            String: sqlx::Decode<'r, DB>,
        {
            fn decode(value: DB::ValueRef<'r>) -> Result<Self, sqlx::error::BoxDynError> {
                let word = <String as sqlx::Decode<DB>>::decode(value)?;
                Self::from_word(&word)
                    .ok_or_else(|| format!("\"{word}\" is not a {}", stringify!($name)).into())
            }
        }
    };
}

pub(crate) use text_enum;
