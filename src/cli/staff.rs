//! `understudy staff`.

use std::{io::IsTerminal, path::Path};

use crate::{
    Error, Result,
    access::revoke,
    people::{Password, Role, staff},
};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Add a staff member
    Add {
        email: String,
        #[arg(long)]
        name: String,
        #[command(flatten)]
        roles: Roles,
        /// Read the password from standard input, instead of asking for it or making one up
        #[arg(long)]
        password_stdin: bool,
    },
    /// Sign a staff member out everywhere, end their session, and refuse their sign-in
    Disable { email: String },
    /// Replace a staff member's roles
    Roles {
        email: String,
        #[command(flatten)]
        roles: Roles,
    },
}

#[derive(clap::Args)]
struct Roles {
    /// agent, supervisor, security, auditor or admin. Repeat it for more than one
    #[arg(long, required = true, value_parser = role)]
    role: Vec<Role>,
}

fn role(word: &str) -> Result<Role, &'static str> {
    Role::from_word(word).ok_or("use agent, supervisor, security, auditor or admin")
}

pub async fn run(config: &Path, args: Args) -> Result<()> {
    let u = super::open(config).await?;
    match args.command {
        Command::Add {
            email,
            name,
            roles,
            password_stdin,
        } => {
            let (typed, made_up) = password(password_stdin)?;
            let password = Password::new(&typed).await?;
            let added = staff::add(&u, &email, &name, &roles.role, Some(&password)).await?;
            println!("Added {} as {}.", added.email, added.roles.join(", "));
            if made_up {
                println!("Their password, shown only now: {typed}");
            }
        }
        Command::Disable { email } => {
            revoke::disable(&u, &email).await?;
            println!("Disabled {email}.");
        }
        Command::Roles { email, roles } => {
            revoke::set_roles(&u, &email, &roles.role).await?;
            println!(
                "{email} is now {}.",
                staff::role_words(&roles.role).join(", ")
            );
        }
    }
    Ok(())
}

/// The password, and whether it was made up because there is nobody to ask.
fn password(from_stdin: bool) -> Result<(String, bool)> {
    if from_stdin {
        let mut line = String::new();
        std::io::stdin().read_line(&mut line)?;
        return Ok((line.trim_end_matches(['\r', '\n']).to_owned(), false));
    }
    if !std::io::stdin().is_terminal() {
        return Ok((crate::secret::token()?, true));
    }
    let typed = rpassword::prompt_password("Password: ")?;
    if typed != rpassword::prompt_password("Once more: ")? {
        return Err(Error::invalid(
            "The two passwords differ. Nobody was added.",
        ));
    }
    Ok((typed, false))
}
