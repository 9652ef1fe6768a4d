"use strict";
// The search for entities. Names and values reach the page only as text nodes.

const MATCHES = 8;
const ALIKE = 10;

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
  const [names, keys, details] = JSON.parse(new TextDecoder().decode(await unpack(entry.texts)));
  return {
    ...entry,
    names,
    details,
    foldedNames: names.map(folded),
    foldedKeys: keys.map(folded),
    foldedDetails: details.map(folded),
    points: new Int16Array(await unpack(entry.points)),
  };
}

// Equal names and keys come first, then those that begin with the query, contain it, or have it in their row.
function search(domains, query) {
  const ranks = [[], [], [], []];
  const words = query.split(/\s+/);
  for (const domain of domains) {
    domain.foldedNames.forEach((name, entity) => {
      const place = name.indexOf(query);
      const detail = domain.foldedDetails[entity];
      if (domain.foldedKeys[entity] === query) {
        ranks[0].push({ domain, entity });
      } else if (place >= 0) {
        ranks[name === query ? 0 : place === 0 ? 1 : 2].push({ domain, entity });
      } else if (detail && words.every((word) => detail.includes(word))) {
        ranks[3].push({ domain, entity });
      }
    });
  }
  return ranks.flat();
}

// The other entities, nearest first.
function neighbours({ points, entities, step }, entity) {
  const width = points.length / entities;
  const found = [];
  for (let other = 0; other < entities; other++) {
    let squares = 0;
    for (let axis = 0; axis < width; axis++) {
      squares += (points[other * width + axis] - points[entity * width + axis]) ** 2;
    }
    if (other !== entity) found.push({ other, distance: Math.sqrt(squares) * step });
  }
  return found.sort((a, b) => a.distance - b.distance);
}

function entityButton(domain, entity, ...after) {
  const button = element("button", "entity", domain.names[entity], ...after);
  button.addEventListener("click", () => show(domain, entity));
  return button;
}

function show(domain, entity) {
  const rows = neighbours(domain, entity).slice(0, ALIKE).map(({ other, distance }) =>
    element(
      "li",
      "",
      element("div", "", entityButton(domain, other), element("small", "", domain.details[other] ?? "")),
      element("span", "share", distance.toFixed(2)),
    ),
  );
  alike.replaceChildren(
    element("h3", "", `Like ${domain.names[entity]} `, element("span", "tag", domain.domain)),
    element("p", "faint", domain.details[entity] ?? ""),
    rows.length ? element("ol", "ranking", ...rows) : element("p", "", "There is no other."),
  );
}

function update(domains) {
  const query = folded(input.value.trim());
  const found = query ? search(domains, query) : [];
  const buttons = found.slice(0, MATCHES).map(({ domain, entity }) =>
    entityButton(domain, entity, " ", element("span", "faint", domain.domain)),
  );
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
