/** Small helpers for the document. Whatever comes from the daemon is set as text, never as HTML. */

/**
 * @template {Element} Kind
 * @param {string} selector
 * @param {new () => Kind} kind
 * @param {ParentNode} [parent]
 * @returns {Kind}
 */
export function find(selector, kind, parent = document) {
  const element = parent.querySelector(selector);
  if (!(element instanceof kind)) throw new Error(`the page has no ${selector}`);
  return element;
}

/** @param {string} id @returns {HTMLElement} */
export function part(id) {
  return find(`#${id}`, HTMLElement);
}

/** @param {string} id @returns {HTMLInputElement} */
export function field(id) {
  return find(`#${id}`, HTMLInputElement);
}

/** @param {string} id @returns {HTMLSelectElement} */
export function menu(id) {
  return find(`#${id}`, HTMLSelectElement);
}

/** @param {string} tag @param {string} textContent @param {string} [className] @returns {HTMLElement} */
export function make(tag, textContent, className = "") {
  return Object.assign(document.createElement(tag), { textContent, className });
}

/** @param {string} label @param {() => void} action @returns {HTMLElement} */
export function button(label, action) {
  const element = make("button", label);
  element.setAttribute("type", "button");
  element.addEventListener("click", action);
  return element;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Fills an element anew only if what it shows has changed, so that typing, a click under way and a
 * screen reader are not disturbed.
 * @param {Element} element
 * @param {unknown} content
 * @param {() => (Node | string)[]} build
 */
export function renew(element, content, build) {
  const text = JSON.stringify(content);
  if (shown.get(element) !== text) element.replaceChildren(...build());
  shown.set(element, text);
}

/** Shows a value, unless the user is at the control. @param {HTMLInputElement} input @param {string | number} value */
export function showValue(input, value) {
  if (document.activeElement !== input) input.value = String(value);
}
