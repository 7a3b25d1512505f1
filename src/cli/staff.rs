//! `understudy staff`.

use std::{io::IsTerminal, path::Path};

use crate::{
    Error, Result,
    access::revoke,
    people::{Means, Password, Role, credentials, staff},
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
        roles: RoleFlags,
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
        roles: RoleFlags,
    },
    /// Let a disabled staff member sign in again
    Enable { email: String },
    /// Give a staff member a new password, and sign them out everywhere
    Password {
        email: String,
        /// Read the password from standard input, instead of asking for it or making one up
        #[arg(long)]
        password_stdin: bool,
    },
    /// Remove a staff member's authenticator and recovery codes, and sign them out everywhere
    ClearTotp { email: String },
    /// Move an account to single sign-on. It keeps its history and loses its password
    Link {
        email: String,
        /// The person's `sub` claim at the provider
        #[arg(long)]
        subject: String,
    },
    /// List the staff: email, name, roles, way of signing in, and status
    List,
}

#[derive(clap::Args)]
struct RoleFlags {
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
            let id = staff::by_email(u.db(), &email).await?.id;
            if credentials::of(u.db(), &id).await?.means() == Means::Provider {
                println!("Their groups at the provider decide again at their next sign-in.");
            }
        }
        Command::Enable { email } => {
            revoke::enable(&u, &email).await?;
            println!("Enabled {email}.");
        }
        Command::Password {
            email,
            password_stdin,
        } => {
            let (typed, made_up) = password(password_stdin)?;
            revoke::set_password(&u, &email, &Password::new(&typed).await?).await?;
            println!("{email} has a new password.");
            if made_up {
                println!("Their password, shown only now: {typed}");
            }
        }
        Command::ClearTotp { email } => {
            revoke::clear_totp(&u, &email).await?;
            println!("{email} no longer has an authenticator.");
        }
        Command::Link { email, subject } => {
            revoke::link(&u, &email, &subject).await?;
            println!("{email} now signs in at the provider.");
        }
        Command::List => {
            for (staff, means) in credentials::roster(u.db()).await? {
                let status = if staff.disabled {
                    "disabled"
                } else {
                    "enabled"
                };
                let roles = staff.roles.join(",");
                println!(
                    "{}\t{}\t{roles}\t{means}\t{status}",
                    staff.email, staff.name
                );
            }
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
            "The two passwords differ. Nothing was changed.",
        ));
    }
    Ok((typed, false))
}
