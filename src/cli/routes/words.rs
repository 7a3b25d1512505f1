//! The words in addresses and names by which a draft guesses what a request does.

/// Whatever the method.
pub const CREDENTIALS: &str = "password passwords passwd 2fa twofa twofactor mfa otp totp token \
    tokens apikey apikeys accesskey atomkey rsskey keys secret secrets credentials passkey passkeys \
    webauthn recoverycodes backupcodes login logout signin signout impersonate pwd chpasswd \
    chpwd passwort passphrase passcode magiclink loginlink connectionstring privatekey signingkey \
    feedurl authorize authorise";
/// When it writes.
pub const IDENTITY_OR_MONEY: &str = "email owner ownership transfer payment payments card cards \
    refund refunds payout payouts checkout iban bankaccount withdraw withdrawal withdrawals role roles \
    permission permissions";
pub const DELETION: &str = "delete destroy";
/// Words that give away a GET that writes.
pub const DEEDS: &str = "remove cancel set default toggle mark enable disable activate deactivate \
    subscribe unsubscribe approve accept confirm reset resend archive reorder retire";
/// These do too, but only as the last word of an address, or as the action that a parameter chooses.
pub const VERBS: &str = "add create update save send submit refund pay buy charge withdraw transfer \
    pause resume suspend restore reopen close renew upgrade downgrade seen read dismiss ack \
    acknowledge snooze mute unmute follow unfollow like unlike star unstar vote upvote watch unwatch \
    lock unlock block unblock publish unpublish unarchive reject decline revoke rotate regenerate \
    clear purge apply redeem claim join leave assign unassign duplicate clone retry stop restart \
    trigger complete void skip";
pub const EXPORTS: &str = "takeout dump export exports download downloads csv tsv xls xlsx zip";
/// What else apps call their own screens and calls, as opposed to what customers name their things.
pub const SCREENS: &str = "new add create edit update save rename change copy move import upload \
    index list all search filter browse show view preview detail details overview summary recent \
    history activity me my current self admin api settings config status info count bulk batch \
    multiple chooser choose select autocomplete auto check sign log date context usage help home \
    billing profile account dashboard report available";

pub fn among(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

/// The words of a name in lower case: `change-password` and `changePassword` both give two.
pub fn split(name: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for c in name.chars() {
        if c.is_uppercase() && before.is_lowercase() {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        before = c;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether the name has a word of the list. Two neighbours count as one too, as `api_key` does.
pub fn has(name: &str, list: &str) -> bool {
    let words = split(name);
    words.iter().any(|word| among(list, word))
        || words.windows(2).any(|pair| among(list, &pair.concat()))
}

/// Whether the name begins with a word of the list, as `addItem` does and `last-seen` does not.
pub fn begins(name: &str, list: &str) -> bool {
    split(name).first().is_some_and(|word| among(list, word))
}

/// A route's segments without their parameters.
pub fn literals(path: &str) -> impl DoubleEndedIterator<Item = &str> {
    let segments = path
        .split('/')
        .map(|segment| match segment.split_once('{') {
            Some(("", rest)) => rest.split_once('}').map_or("", |(_, after)| after),
            Some((before, _)) => before,
            None => segment,
        });
    segments.filter(|segment| !segment.is_empty())
}

pub fn path_has(path: &str, list: &str) -> bool {
    literals(path).any(|segment| has(segment, list))
}

/// What follows the last dot of the last segment, in lower case.
pub fn ending(path: &str) -> String {
    let name = path.rsplit('/').next().unwrap_or_default();
    let (_, ending) = name.rsplit_once('.').unwrap_or_default();
    ending.to_ascii_lowercase()
}
