import { NextResponse } from "next/server";
import { supportCustomer } from "./support.js";

export async function proxy(request) {
  const response = NextResponse.next();
  try {
    const customer = await supportCustomer(request.headers);
    if (customer) response.headers.set("Served-Customer", customer);
  } catch {
    return new Response("The support token is not valid", { status: 401 });
  }
  return response;
}
