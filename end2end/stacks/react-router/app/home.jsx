export const loader = ({ context }) => ({ name: context.who.name });

export default function Home({ loaderData }) {
  return <h1>Hello, {loaderData.name}</h1>;
}
