//! Mail, webhooks and the customer's page.
