//! The invented accounts that the demo starts with.

use time::Duration;

use crate::{
    Error, Result, Understudy,
    clock::Moment,
    people::{Customer, customers},
    sample::APP,
    secret,
    store::{Tx, Value, sql},
};

/// Each account's id, owner and workspace. The first has the missing invoice; the last is protected.
pub const ACCOUNTS: [(&str, &str, &str); 16] = [
    ("cus_1001", "Maya Okafor", "Harbor Books"),
    ("cus_1002", "Jonas Weber", "Kestrel Cycles"),
    ("cus_1003", "Priya Raman", "Tamarind Kitchen"),
    ("cus_1004", "Tom Alder", "Alder Joinery"),
    ("cus_1005", "Sofia Marino", "Lumen Studio"),
    ("cus_1006", "佐藤 花子", "さくら工房"),
    ("cus_1007", "Noor Haddad", "Cedar Dental"),
    ("cus_1008", "Élise Fournier", "Atelier Bleu"),
    ("cus_1009", "Owen Price", "Tidewater Outfitters"),
    ("cus_1010", "Ingrid Solberg", "Fjord Roasters"),
    ("cus_1011", "Mateo Rojas", "Andes Trails"),
    ("cus_1012", "Grace Mensah", "Bright Tutors"),
    ("cus_1013", "Felix Novak", "Novak Print"),
    ("cus_1014", "Hana Kim", "Paper Crane Gifts"),
    ("cus_1015", "Leo Brandt", "Northlight Film"),
    ("cus_1016", "Vera Lind", "Lind Legal"),
];

const PLANS: [(&str, i64); 3] = [("Team", 4900), ("Starter", 1900), ("Business", 12_900)];
const CITIES: [(&str, &str); 4] = [
    ("Portland", "97205"),
    ("Madison", "53703"),
    ("Austin", "78701"),
    ("Raleigh", "27601"),
];

macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$(Value::from($value)),*] };
}

/// Adds the accounts and their customers, with dates that lead up to `now`.
pub async fn populate(u: &Understudy, now: Moment) -> Result<()> {
    if !u.policy.demo {
        return Err(Error::invalid(
            "Sample accounts belong in the demo's database only.",
        ));
    }
    let mut tx = u.store.begin().await?;
    let mut owners = Vec::new();
    for (index, (id, owner, workspace)) in ACCOUNTS.into_iter().enumerate() {
        let account = Account {
            index,
            id,
            owner,
            workspace,
            now,
        };
        account.insert(&mut tx).await?;
        owners.push(Customer {
            id: id.to_owned(),
            name: owner.to_owned(),
            email: account.email("owner"),
            protected: index == ACCOUNTS.len() - 1,
        });
    }
    tx.commit().await?;
    customers::import::save(u, APP, &owners).await
}

fn end_of_month_before(at: Moment) -> Moment {
    at - Duration::days(at.utc().day().into())
}

fn month_end(at: Moment) -> Moment {
    end_of_month_before(end_of_month_before(at) + Duration::days(32))
}

struct Account {
    index: usize,
    id: &'static str,
    owner: &'static str,
    workspace: &'static str,
    now: Moment,
}

impl Account {
    async fn insert(&self, tx: &mut Tx) -> Result<()> {
        let account = "sample_accounts (customer, workspace, time_zone, contact_email, contact_phone, \
            plan, monthly_cents, renews_at, card_number, invoices_in_app, receipt_download, street, \
            city, postcode, country, tax_id, recovery_codes)";
        let tables = [
            (account, vec![self.settings()]),
            ("sample_charges", self.charges()),
            ("sample_integrations", self.integrations()),
            ("sample_sync_errors", self.sync_errors()),
            ("sample_messages", self.messages()),
            ("sample_files", self.files()),
            ("sample_members", self.members()),
            ("sample_api_keys", self.api_keys()),
        ];
        for (table, rows) in tables {
            let mut insert = sql("INSERT INTO ").push(table);
            for (index, row) in rows.into_iter().enumerate() {
                insert = insert.push_list(if index == 0 { " VALUES " } else { ", " }, row);
            }
            insert.run(tx.db()).await?;
        }
        Ok(())
    }

    fn number(&self) -> &str {
        self.id.trim_start_matches("cus_")
    }

    fn email(&self, mailbox: &str) -> String {
        format!("{mailbox}@team{}.example.test", self.number())
    }

    /// The id of one of this account's objects, such as `ch_1001_4`.
    fn object(&self, kind: &str, n: i64) -> String {
        format!("{kind}_{}_{n}", self.number())
    }

    fn hours_ago(&self, hours: i64) -> Moment {
        self.now - Duration::hours(hours)
    }

    fn made_up(&self, what: &str, length: usize) -> String {
        crate::text::cut(&secret::digest(format!("{} {what}", self.id)), length)
    }

    /// Invoices by email only and no receipt download: the trouble that the demo's first ticket is about.
    fn is_email_only(&self) -> bool {
        self.index.is_multiple_of(7)
    }

    fn settings(&self) -> Vec<Value> {
        let (plan, cents) = PLANS[self.index % PLANS.len()];
        let (city, postcode) = CITIES[self.index % CITIES.len()];
        let codes = ["a", "b", "c", "d"].map(|code| format!("rc-{}", self.made_up(code, 8)));
        row![
            self.id,
            self.workspace,
            "UTC",
            self.email("owner"),
            format!("+1 202 555 01{:02}", self.index + 20),
            plan,
            cents,
            month_end(self.now),
            "4242424242424242",
            !self.is_email_only(),
            !self.is_email_only(),
            format!("{} Example Street", 12 + self.index * 7),
            city,
            postcode,
            "United States",
            format!("00-55{}7", self.number()),
            codes.join(" "),
        ]
    }

    fn charges(&self) -> Vec<Vec<Value>> {
        let (plan, cents) = PLANS[self.index % PLANS.len()];
        let charge = |n: i64| {
            let at = (n..=4).fold(self.now, |later, _| end_of_month_before(later));
            let description = format!("{plan} plan, {}", at.utc().month());
            row![
                self.object("ch", n),
                self.id,
                at,
                description,
                cents,
                n < 4 || !self.is_email_only()
            ]
        };
        (1..=4).map(charge).collect()
    }

    fn integrations(&self) -> Vec<Vec<Value>> {
        let all = [
            (1, "Accounting", true, 600),
            (2, "Calendar", false, 1),
            (3, "Online shop", false, 2),
        ];
        let one = |(n, name, failing, hours): (i64, &str, bool, i64)| {
            row![
                self.object("int", n),
                self.id,
                name,
                failing,
                self.hours_ago(hours)
            ]
        };
        all.map(one).into()
    }

    fn sync_errors(&self) -> Vec<Vec<Value>> {
        let all = [
            (
                590,
                "The accounting service answered 429: too many requests.",
            ),
            (589, "Timed out after 30 seconds while sending 214 orders."),
            (
                588,
                "Gave up after three tries. Retry the sync to carry on.",
            ),
        ];
        let one = |(hours, message): (i64, &str)| {
            row![
                self.id,
                self.object("int", 1),
                self.hours_ago(hours),
                message
            ]
        };
        all.map(one).into()
    }

    fn messages(&self) -> Vec<Vec<Value>> {
        vec![
            row![
                self.id,
                self.hours_ago(50),
                self.owner,
                "The salary review is on Friday. Keep it between us."
            ],
            row![
                self.id,
                self.hours_ago(49),
                "Robin Ash",
                "Will do. The figures are in the payroll file."
            ],
        ]
    }

    fn files(&self) -> Vec<Vec<Value>> {
        vec![
            row![
                self.object("file", 1),
                self.id,
                self.hours_ago(700),
                "payroll.csv",
                "name,salary\nRobin Ash,52000\n"
            ],
            row![
                self.object("file", 2),
                self.id,
                self.hours_ago(900),
                "stock.csv",
                "item,count\nBoxes,120\nLabels,900\n"
            ],
        ]
    }

    fn members(&self) -> Vec<Vec<Value>> {
        vec![
            row![self.id, self.email("owner"), self.owner, "owner"],
            row![self.id, self.email("robin"), "Robin Ash", "admin"],
            row![self.id, self.email("sam"), "Sam Birch", "member"],
        ]
    }

    fn api_keys(&self) -> Vec<Vec<Value>> {
        let one = |(hours, name): (i64, &str)| {
            row![
                self.id,
                self.hours_ago(hours),
                name,
                format!("lk_{}", self.made_up(name, 32))
            ]
        };
        [(2400, "Online shop"), (1100, "Reports")].map(one).into()
    }
}
