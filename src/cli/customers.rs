//! `understudy customers`.

use std::{
    fs::File,
    io::{self, BufWriter, Read, Seek, Write},
    path::{Path, PathBuf},
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    Error, Result, Understudy,
    people::customers::{self, file::Options, import},
    text::count,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Add and update customers from a file with the columns id, name, email and perhaps protected
    Import {
        /// A CSV or tab-separated file, or - for standard input
        file: PathBuf,
        #[arg(long)]
        app: String,
        /// Say what would change, and change nothing
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        options: Options,
    },
    /// List an app's customers, by id
    List {
        #[arg(long)]
        app: String,
        /// Print an array of {id, name, email, protected}
        #[arg(long)]
        json: bool,
    },
    /// Close a customer's account to support
    Protect(One),
    /// Open a protected customer's account to support again
    Unprotect(One),
    /// Erase a customer's name and email for good. The audit log keeps their id, and still verifies
    Erase(One),
}

#[derive(clap::Args)]
struct One {
    id: String,
    #[arg(long)]
    app: String,
}

pub async fn run(config: &Path, args: Args) -> Result<()> {
    let u = super::open(config).await?;
    // An import that was cut short is completed first, so that no command sees half of it.
    write_accepted(&u).await?;
    match args.command {
        Command::Import {
            file,
            app,
            dry_run,
            options,
        } => import_file(&u, &file, &app, options, dry_run).await?,
        Command::List { app, json } => list(&u, &app, json).await?,
        Command::Protect(One { id, app }) => {
            customers::protect(&u, None, &app, &id, true).await?;
            println!("{id} is protected.");
        }
        Command::Unprotect(One { id, app }) => {
            customers::protect(&u, None, &app, &id, false).await?;
            println!("{id} is not protected.");
        }
        Command::Erase(One { id, app }) => {
            customers::erase::erase(&u, &u.policy.named_app(&app)?.id, &id).await?;
            println!("Erased {id}.");
        }
    }
    Ok(())
}

/// Drawn only on a terminal.
fn progress_bar(doing: &'static str, length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:8} {wide_bar} {percent:>3}%  {eta} left");
    ProgressBar::new(length)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(doing)
        .with_finish(ProgressFinish::AndClear)
}

async fn write_accepted(u: &Understudy) -> Result<()> {
    let bar = progress_bar("Writing", 0);
    let advance = |done: i64, all: i64| {
        bar.set_length(all.unsigned_abs());
        bar.set_position(done.unsigned_abs());
    };
    import::finish(u, &advance).await.map_err(|error| {
        Error::invalid(format!(
            "{error}. The import is accepted and none of it is lost: the server, or the next \
             `understudy customers` command, writes the rest."
        ))
    })
}

/// The file is read twice, so a pipe is copied first.
fn open_file(path: &Path) -> io::Result<File> {
    let mut piped: Box<dyn Read> = if path == "-" {
        Box::new(io::stdin())
    } else if path.metadata()?.is_file() {
        return File::open(path);
    } else {
        Box::new(File::open(path)?)
    };
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut piped, &mut copy)?;
    copy.rewind()?;
    Ok(copy)
}

async fn import_file(
    u: &Understudy,
    path: &Path,
    app: &str,
    options: Options,
    dry_run: bool,
) -> Result<()> {
    u.policy.named_app(app)?;
    let name = path.display();
    let file = open_file(path).map_err(|e| Error::invalid(format!("Cannot read {name}: {e}.")))?;
    let bar = progress_bar("Checking", file.metadata()?.len());
    let advance = |bytes| bar.set_position(bytes);
    let staged = import::stage(u, app, Box::new(file), options, None, &advance).await;
    bar.finish_and_clear();
    let nothing = |error| Error::invalid(format!("{name}: {error}\nNothing was imported."));
    let staged = staged.map_err(nothing)?;
    let (summary, layout) = (&staged.summary, &staged.summary.layout);
    let did = if dry_run {
        import::discard(u, &staged.id).await?;
        "Would import"
    } else {
        import::accept(u, &staged.id, None).await.map_err(nothing)?;
        write_accepted(u).await?;
        "Imported"
    };
    let rows = count(summary.rows() - summary.erased.count, "customer");
    println!("{did} {rows} into {app}: {}.", summary.counts());
    println!("Read as {} with {}.", layout.encoding, layout.separator);
    for (field, heading) in &layout.columns {
        if !heading.eq_ignore_ascii_case(field) {
            println!("Took {field} from \"{heading}\".");
        }
    }
    if !layout.ignored.is_empty() {
        println!("Ignored the columns: {}.", layout.ignored.join(", "));
    }
    for caution in summary.cautions() {
        println!("{caution}");
    }
    Ok(())
}

async fn list(u: &Understudy, app: &str, json: bool) -> Result<()> {
    u.policy.named_app(app)?;
    let mut out = BufWriter::new(io::stdout());
    let (mut after, mut text) = (String::new(), String::from(if json { "[" } else { "" }));
    loop {
        let page = customers::page(u.db(), app, &after, 2000).await?;
        let is_last = page.is_empty();
        for customer in page.into_iter().map(|listed| listed.customer) {
            if json {
                text += if after.is_empty() { "\n" } else { ",\n" };
                text += &serde_json::to_string(&customer)?;
            } else {
                let mark = if customer.protected {
                    "\tprotected"
                } else {
                    ""
                };
                let (id, name, email) = (&customer.id, &customer.name, &customer.email);
                text += &format!("{id}\t{name}\t{email}{mark}\n");
            }
            after = customer.id;
        }
        if is_last && json {
            text += "\n]\n";
        }
        let written = out.write_all(std::mem::take(&mut text).as_bytes());
        match written.and_then(|()| out.flush()) {
            // As under `| head`.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(()),
            Ok(()) if !is_last => {}
            ended => return Ok(ended?),
        }
    }
}
