//! What people call the things that the log names by id. One that the policy has lost goes by its id.

use super::Policy;

impl Policy {
    pub fn app_name(&self, app: &str) -> String {
        self.app(app).map_or(app, |app| &app.name).to_owned()
    }

    pub fn scope_titles(&self, app: &str, scopes: &[String]) -> String {
        let app = self.app(app);
        let titles = scopes
            .iter()
            .map(|id| app.map_or(id.as_str(), |app| app.scope_title(id)));
        titles.collect::<Vec<_>>().join("; ")
    }

    pub fn action_title(&self, app: &str, action: &str) -> String {
        let declared = self.app(app).and_then(|app| app.action(action));
        declared.map_or(action, |it| &it.title).to_owned()
    }
}
