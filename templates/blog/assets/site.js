const form = document.querySelector("form#search");
if (form) startSearch(form);

function startSearch(form) {
  const input = form.elements.q;
  const status = document.querySelector("#status");
  const list = document.querySelector("#results");

  async function find(query) {
    // Pagefind takes the index of the page's language. Its URLs are whole paths already.
    const pagefind = await import(form.dataset.pagefind);
    await pagefind.options({ baseUrl: "/" });
    const { results } = await pagefind.search(query);
    const pages = await Promise.all(results.slice(0, 30).map((result) => result.data()));
    const text = pages.length > 0 ? `${form.dataset.found} ${results.length}` : form.dataset.none;
    return { pages, text };
  }

  async function update() {
    const query = input.value.trim();
    const { pages = [], text = "" } = query
      ? await find(query).catch(() => ({ text: form.dataset.failed }))
      : {};
    if (query !== input.value.trim()) return;
    status.textContent = text;
    list.replaceChildren(...pages.map(itemFor));
    // So that Back leads to these results again.
    history.replaceState(
      null,
      "",
      query ? `?${new URLSearchParams({ q: query })}` : location.pathname,
    );
  }

  form.addEventListener("input", update);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    update();
  });
  input.value ||= new URLSearchParams(location.search).get("q") ?? "";
  update();
}

function itemFor({ url, meta, excerpt }) {
  const item = document.createElement("li");
  // Pagefind escapes the excerpt, and adds only <mark>.
  item.innerHTML = `<h2><a></a></h2><p>${excerpt}</p>`;
  Object.assign(item.querySelector("a"), { href: url, textContent: meta.title });
  return item;
}
