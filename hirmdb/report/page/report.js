"use strict";
// The search for entities. Names and values reach the page only as text nodes.

const MATCHES = 8;
const ALIKE = 8;
const LABEL_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array };

const input = document.getElementById("query");
const matches = document.getElementById("matches");
const alike = document.getElementById("alike");
const notice = document.getElementById("notice");

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

function folded(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

async function loadDomain(entry) {
  const [names, details] = JSON.parse(new TextDecoder().decode(await unpack(entry.texts)));
  const contexts = entry.contexts.map(async (context) => ({
    ...context,
    labels: new LABEL_ARRAYS[context.width](await unpack(context.labels)),
  }));
  return {
    ...entry,
    names,
    details,
    foldedNames: names.map(folded),
    foldedDetails: details.map(folded),
    contexts: await Promise.all(contexts),
  };
}

// Equal names come first, then those that begin with the query, contain it, or have it in their row.
function search(domains, query) {
  const ranks = [[], [], [], []];
  const words = query.split(/\s+/);
  for (const domain of domains) {
    domain.foldedNames.forEach((name, entity) => {
      const place = name.indexOf(query);
      const detail = domain.foldedDetails[entity];
      if (place >= 0) {
        ranks[name === query ? 0 : place === 0 ? 1 : 2].push({ domain, entity });
      } else if (detail && words.every((word) => detail.includes(word))) {
        ranks[3].push({ domain, entity });
      }
    });
  }
  return ranks.flat();
}

// The other entities that share a cluster with this one in any sample, and in what share of them.
function similarities(domain, { labels }, entity) {
  const stride = domain.samples + 1;
  const found = [];
  for (let other = 0; other < domain.entities; other++) {
    let shared = 0;
    for (let sample = 1; sample < stride; sample++) {
      shared += labels[other * stride + sample] === labels[entity * stride + sample];
    }
    if (shared && other !== entity) found.push({ other, similarity: shared / domain.samples });
  }
  return found.sort((a, b) => b.similarity - a.similarity);
}

function entityButton(domain, entity) {
  const button = element("button", "entity", domain.names[entity]);
  button.title = domain.details[entity] || domain.domain;
  button.addEventListener("click", () => show(domain, entity));
  return button;
}

function contextCard(domain, context, entity) {
  const found = similarities(domain, context, entity);
  const rows = found.slice(0, ALIKE).map(({ other, similarity }) => {
    const meter = element("meter", "");
    meter.value = similarity;
    const share = element("span", "share", `${Math.round(similarity * 100)}%`);
    return element("li", "", entityButton(domain, other), meter, share);
  });
  const cluster = context.labels[entity * (domain.samples + 1)];
  const likely = found.filter(({ similarity }) => similarity > 0.5).length.toLocaleString("en");
  return element(
    "article",
    "card",
    element("h4", "", `By ${context.relations}`),
    element("p", "faint", `Subsystem ${context.subsystem}, cluster ${cluster}; ${likely} above 50%`),
    rows.length ? element("ol", "ranking", ...rows) : element("p", "", "Nothing else is like it."),
  );
}

function show(domain, entity) {
  const cards = domain.contexts.map((context) => contextCard(domain, context, entity));
  alike.replaceChildren(
    element("h3", "", `Like ${domain.names[entity]} `, element("span", "tag", domain.domain)),
    element("p", "faint", domain.details[entity] ?? ""),
    element("div", "cards", ...cards),
  );
}

function update(domains) {
  const query = folded(input.value.trim());
  const found = query ? search(domains, query) : [];
  const buttons = found.slice(0, MATCHES).map(({ domain, entity }) => entityButton(domain, entity));
  const count = found.length.toLocaleString("en");
  matches.replaceChildren(...(found.length > 1 ? buttons : []));
  notice.textContent = query && `${count} ${found.length === 1 ? "match" : "matches"}`;
  if (found.length) show(found[0].domain, found[0].entity);
  else alike.replaceChildren();
}

const index = JSON.parse(document.getElementById("index").textContent);
Promise.all(index.map(loadDomain)).then(
  (domains) => {
    input.addEventListener("input", () => update(domains));
    input.disabled = false;
    update(domains);
  },
  () => (notice.textContent = "The search needs a newer browser."),
);
