// A wall screen has its name and password in the address, and nobody to fill in a form.
// The browser sends them only when it is challenged, which `basic` asks for.
"use strict";

const address = new URL(document.URL);
if (address.password && !address.pathname.startsWith("/sign-in")) {
  address.searchParams.set("basic", "");
  location.replace(address);
}
