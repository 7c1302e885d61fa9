// The page itself, opened from its file in Chromium with no network. CHROMIUM is the path of the browser.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chromium } from "playwright-core";
import { AWKWARD, PAGE } from "./support.js";

/** @import { Page } from "playwright-core" */

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
after(() => browser.close());

/**
 * Declares a test of the page at a link. It also fails if the page logs an error, opens a dialog or asks for a file.
 * @param {string} name
 * @param {string} fragment
 * @param {(page: Page) => Promise<void>} body
 */
function testPage(name, fragment, body) {
  test(name, async () => {
    const page = await browser.newPage({ offline: true });
    /** @type {string[]} */
    const surprises = [];
    page.on("pageerror", (error) => surprises.push(error.message));
    page.on("console", (message) => surprises.push(message.text()));
    page.on("dialog", (dialog) => dialog.dismiss().then(() => surprises.push(dialog.message())));
    await page.goto(`${PAGE}#${fragment}`);
    page.on("request", (request) => request.isNavigationRequest() || surprises.push(request.url()));
    await page.locator("#verdict").waitFor();
    await body(page);
    await page.close();
    assert.deepEqual(surprises, []);
  });
}

/** @type {(page: Page, name: string) => Promise<void>} */
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
/** @type {(page: Page) => Promise<string[]>} */
const reads = (page) => page.locator(".read").allTextContents();
/** @type {(page: Page, selector: string) => Promise<string>} */
const words = (page, selector) => page.locator(selector).innerText();

testPage("a repeat is refused with the token, and makes the counters diverge without it", "", async (page) => {
  for (const name of ["Add at Ada", "Deliver A1 to Ben", "Repeat A1 to Ben"]) await press(page, name);
  assert.deepEqual(await reads(page), ["1", "1", "0"]);
  assert.match(await words(page, "#status"), /Ben had already applied A1.*message 1 of replica 0 has already been/s);
  assert.match(await words(page, "mark"), /ben\.apply\(&a1, prove\(\)\);\s+\/\/ error: `Ben` has already applied/);

  await page.getByRole("switch").click();
  assert.deepEqual(await reads(page), ["1", "2", "0"]);
  assert.match(await words(page, "#verdict"), /^Diverged/);

  await page.reload();
  assert.match(await words(page, "#verdict"), /^Diverged/);
  await press(page, "Undo");
  assert.deepEqual(await reads(page), ["1", "1", "0"]);
  await page.goBack();
  assert.deepEqual(await reads(page), ["1", "2", "0"]);
});

testPage("a lesson's link opens, and the diagram delivers and drops", "history=u0,u0,d1:0.2", async (page) => {
  assert.match(await words(page, "#status"), /Ben refuses A2\. Ada wrote A2 after A1, which Ben lacks/);
  assert.deepEqual(await page.locator("svg .clock").allTextContents(), ["[1,0,0]", "[2,0,0]", "[0,0,0]"]);
  assert.equal(await page.locator(".arrow.refused").count(), 1);

  await page.locator('svg [data-steps="d1:0.1"]').click();
  await page.locator('svg [data-steps="x2:0.1"]').click();
  assert.deepEqual(await reads(page), ["", "milk", ""]);
  assert.equal(await page.locator(".arrow.waiting").count(), 2);
  await press(page, "Resend A1 to Cy");
  await press(page, "Deliver the rest");
  assert.match(await words(page, "#verdict"), /^Converged/);

  await page.getByRole("radio", { name: "Register" }).check();
  assert.deepEqual(await reads(page), ["amber", "amber", "amber"]);
  await press(page, "Clear");
  assert.match(await words(page, "#verdict"), /^Ready/);
});

testPage("concurrent edits of a text merge", "history=u0:insert:0:a%20cat,d1:0.1&type=text", async (page) => {
  await page.getByLabel("Text at Ada").fill("a 🥚 cat");
  await page.getByLabel("Text at Ben").fill("a cot");
  for (const name of ["Edit at Ada", "Edit at Ben", "Deliver the rest"]) await press(page, name);
  assert.deepEqual(await reads(page), Array(3).fill("a 🥚 cot"));
  assert.equal(await page.getByLabel("Text at Cy").inputValue(), "a 🥚 cot");
});

testPage("each story diverges without the token just if it has a refusal with it", "", async (page) => {
  const verdicts = [];
  for (const story of await page.getByRole("navigation").getByRole("link").all()) {
    await story.click();
    const refusals = await page.locator("#steps .refused").count();
    await page.getByRole("switch").click();
    verdicts.push(`${refusals} ${await words(page, "#verdict b")}`);
  }
  assert.deepEqual(verdicts, ["1 Diverged", "1 Diverged", "1 Diverged", "0 Converged"]);
});

testPage("the keyboard alone does it all, and the focus stays where it was", "", async (page) => {
  const focused = () => page.evaluate(() => document.activeElement?.ariaLabel ?? document.activeElement?.id);
  /** @type {(name: string, key: string) => Promise<void>} */
  const tabToAndPress = async (name, key) => {
    for (let tabs = 0; (await focused()) !== name; tabs++) {
      assert(tabs < 60, `Tab does not reach ${name}`);
      await page.keyboard.press("Tab");
    }
    await page.keyboard.press(key);
  };
  for (const key of ["Tab", "ArrowRight", "ArrowRight"]) await page.keyboard.press(key);
  await tabToAndPress("token", "Space");
  await tabToAndPress("Element at Ada", "Enter");
  assert.equal(await focused(), "Element at Ada");
  await tabToAndPress("Remove at Ada", "Enter");
  await tabToAndPress("Deliver A2 to Ben", "Enter");
  assert.equal(await focused(), "Repeat A2 to Ben");
  await tabToAndPress("Drop A1 for Ben", "Space");
  assert.equal(await focused(), "Resend A1 to Ben");
  await page.keyboard.press("Enter");
  assert.match(await words(page, "#verdict"), /Ada reads \{\} and Ben reads \{milk\}/);
});

testPage("at a phone's width, nothing overflows and each button is big enough to touch", "type=set", async (page) => {
  await page.setViewportSize({ width: 320, height: 640 });
  await page.getByLabel("Element at Ada").fill("W".repeat(80));
  for (const name of ["Add at Ada", "Deliver A1 to Cy", "Repeat A1 to Cy", "Add at Cy"]) await press(page, name);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);
  await page.getByLabel("Element at Cy").evaluate((field) => field.scrollIntoView());
  assert.equal((await page.locator("#status").boundingBox())?.y, 0, "the outcome of a step is out of sight");
  const cutOff = await page
    .locator(".card, .panel, pre")
    .evaluateAll((boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.textContent));
  assert.deepEqual(cutOff, []);
  for (const button of await page.getByRole("button").all()) {
    const box = await button.boundingBox();
    assert(box && Math.min(box.width, box.height) >= 40, `${await button.textContent()} is too small`);
  }
});

testPage("typed text stays text, also through a link", "", async (page) => {
  for (const [kind, field] of [
    ["Register", "Value at Ada"],
    ["Set", "Element at Ada"],
    ["Text", "Text at Ada"],
  ]) {
    for (const text of AWKWARD) {
      await page.evaluate((kind) => location.assign(`#type=${kind}`), kind.toLowerCase());
      await page.getByLabel(field).fill(text);
      await page.keyboard.press("Enter");
      assert.deepEqual(await reads(page), [text, "", ""]);
      assert((await page.locator("#steps").textContent())?.includes(text));
      assert.equal(await page.locator("main img, main script").count(), 0);
    }
  }
  await page.reload();
  await page.locator("#verdict").waitFor();
  assert.equal((await reads(page))[0], AWKWARD.at(-1));
});

testPage("a bad link or value gets a plain message, and the page goes on", "history=u0,d1:0.7", async (page) => {
  assert.match(await words(page, "#problem"), /^This link cannot be opened\. Step 2, “d1:0\.7”, cannot be taken/);
  await press(page, "Add at Ben");
  assert.equal(await words(page, "#problem"), "");

  await page.locator("#link").fill(`#type=${AWKWARD[0]}`);
  await press(page, "Open");
  assert.equal(await words(page, "#problem"), `“${AWKWARD[0]}” is not counter, register, set or text.`);
  assert.deepEqual(await reads(page), ["0", "10", "0"]);

  await page.locator("#link").fill("file:///elsewhere/index.html#history=u2");
  await press(page, "Open");
  assert.deepEqual(await reads(page), ["0", "0", "100"]);
});
