// Says why the page did not start. It is a classic script, since a page opened from disk gets no modules.
addEventListener(
  "error",
  ({ target }) => {
    const problem = document.getElementById("problem");
    if (!(target instanceof HTMLScriptElement) || !problem) {
      return;
    }
    problem.textContent =
      location.protocol === "file:"
        ? "Browsers do not run this page from disk. Serve it: run frcn web, or python3 -m http.server in " +
          "its folder, and open the address that is printed."
        : "Part of this page did not download. Check your connection, then reload it.";
  },
  true,
);
