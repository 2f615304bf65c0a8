// Elements are built, never parsed, so a name with markup in it stays text.

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.addEventListener("click", value);
    else element.setAttribute(name, name === "class" ? classes(value) : value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

const classes = (value) => [value].flat().filter(Boolean).join(" ");

export const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

// Replaces the children, and keeps the keyboard where it was.
export function fill(parent, children) {
  const focused = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...children.filter(Boolean));
  const again = focused && [...parent.children].find((each) => each.dataset.key === focused);
  if (again) again.focus({ preventScroll: true });
}
