export * from "../../account.js";
