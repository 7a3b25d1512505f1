import { index, route } from "@react-router/dev/routes";

const pages = ["billing", "slow", "settings", "security"];

export default [index("home.jsx"), ...pages.map((name) => route(name, `${name}.jsx`))];
