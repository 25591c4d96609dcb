"use strict";
// The picture viewer: two pictures of one slice, or their errors, with a wipe between them.

function startViewer(pictures) {
  const [error, wipe, canvas] = ["error", "wipe", "canvas"].map((name) => byId(`viewer-${name}`));
  // These are the viewer's menus, under their names in the address.
  const menus = { picture: byId("viewer-data"), at: byId("viewer-rate"), left: byId("viewer-left"), right: byId("viewer-right") };
  const picks = {};
  let shown = [];
  let latest = "";

  async function pixelsOf(file) {
    const image = element("img", { src: pictures.files[file] });
    await image.decode();
    const context = element("canvas", { width: image.width, height: image.height }).getContext("2d");
    context.drawImage(image, 0, 0);
    return context.getImageData(0, 0, image.width, image.height);
  }

  function errorsOf(pixels, original) {
    const apart = (n) => Math.abs(pixels.data[n] - original.data[n]);
    const at = (_, n) => (apart(4 * n) + apart(4 * n + 1) + apart(4 * n + 2)) / 3;
    return Float32Array.from({ length: pixels.width * pixels.height }, at);
  }

  // Both sides get one scale, which ends at the larger of their 99th percentiles.
  function paintErrors(sides, original) {
    const errors = sides.map((pixels) => errorsOf(pixels, original));
    const top = Math.ceil(Math.max(2, ...errors.map((each) => each.slice().sort()[Math.floor(0.99 * each.length)])));
    errors.forEach((each, side) => each.forEach((value, n) => {
      sides[side].data.set(pictures.colours[Math.round(255 * Math.min(value / top, 1))], 4 * n);
    }));
    byId("viewer-ticks").replaceChildren(...["0", `${top / 2}`, `≥ ${top}`].map((text) => element("span", {}, text)));
  }

  function draw() {
    if (!shown.length) return;
    const zoom = Math.ceil(800 / Math.max(shown[0].width, shown[0].height));
    Object.assign(canvas, { width: zoom * shown[0].width, height: zoom * shown[0].height });
    byId("viewer").style.setProperty("--shape", canvas.width / canvas.height);
    const context = Object.assign(canvas.getContext("2d"), { imageSmoothingEnabled: false, fillStyle: "#ffd400" });
    const edge = (canvas.width * wipe.value) / 100;
    context.drawImage(shown[0], 0, 0, canvas.width, canvas.height);
    context.beginPath();
    context.rect(edge, 0, canvas.width, canvas.height);
    context.clip();
    context.drawImage(shown[1], 0, 0, canvas.width, canvas.height);
    context.fillRect(edge, 0, 2, canvas.height);
  }

  function pick(name, options, usual) {
    const chosen = chosenOne(name, options, usual);
    offer(menus[name], options, chosen);
    picks[name] = chosen.key;
    return chosen;
  }

  // Returns what either side can show. The estimates come first, with the best one on this slice leading.
  function sidesOf({ estimates, original, observed, slice }) {
    const best = [...estimates].sort((a, b) => inOrder(asNumber(a.psnr), asNumber(b.psnr), -1));
    const named = best.map(({ method, file, psnr }) => {
      const { key, name } = DATA.methods[method];
      const score = psnr === null ? "" : `, ${printed(asNumber(psnr), 2)} dB${slice ? ` on ${slice}` : ""}`;
      return { key: `method:${key}`, file, name: name + score };
    });
    return [...named, { key: "original", file: original, name: "Original" }, { key: "observed", file: observed, name: "Observed" }];
  }

  async function show() {
    const data = pick("picture", distinct(pictures.cases.map((each) => DATA.data[each.data])));
    const own = pictures.cases.filter((each) => DATA.data[each.data] === data).sort((a, b) => a.rate - b.rate);
    const picked = pick("at", own.map((each) => ({ ...each, ...DATA.rates[each.rate] })));
    const options = sidesOf(picked);
    // A side that the address leaves open shows the best picture that the other side does not.
    const apartFrom = (key) => options.find((option) => option.key !== key);
    const left = pick("left", options, apartFrom(address.get("right")));
    const pair = [left, pick("right", options, apartFrom(left.key))];
    error.checked = address.get("error") === "on";
    wipe.value = /^\d+$/.test(address.get("wipe")) ? address.get("wipe") : 50;
    draw();

    const ticket = JSON.stringify([data.key, picked.key, pair, error.checked]);
    if (ticket === latest) return;
    latest = ticket;
    const [original, ...sides] = await Promise.all([picked.original, ...pair.map(({ file }) => file)].map(pixelsOf));
    if (ticket !== latest) return;
    if (error.checked) paintErrors(sides, original);
    byId("viewer-scale").hidden = !error.checked;
    shown = sides.map((pixels) => {
      const sheet = element("canvas", { width: pixels.width, height: pixels.height });
      sheet.getContext("2d").putImageData(pixels, 0, 0);
      return sheet;
    });
    draw();
    const scope = picked.slice ? `${picked.slice} alone, while the tables score the whole tensor` : "this whole picture";
    byId("viewer-caption").textContent = `Left: ${pair[0].name}. Right: ${pair[1].name}. The PSNR is of ${scope}. Mask seed ${picked.seed}.`;
  }

  function drag(event) {
    if (!event.buttons) return;
    wipe.value = (100 * event.offsetX) / canvas.clientWidth;
    draw();
  }

  // The menus that the reader has not set are written to the address too, so that changing one never changes another.
  function chooseAlone(changes, options) {
    const unset = Object.entries(picks).filter(([name]) => !address.has(name));
    choose({ ...Object.fromEntries(unset), ...changes }, options);
  }

  const keepWipe = () => chooseAlone({ wipe: wipe.value }, { isStep: false });
  byId("viewer-bar").style.background = `linear-gradient(to right, ${pictures.colours.map((rgb) => `rgb(${rgb})`)})`;
  Object.entries(menus).forEach(([name, menu]) => (menu.onchange = () => chooseAlone({ [name]: menu.value })));
  error.onchange = () => chooseAlone({ error: error.checked ? "on" : null });
  wipe.oninput = draw;
  wipe.onchange = canvas.onpointerup = keepWipe;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    drag(event);
  };
  canvas.onpointermove = drag;
  // A finger that goes on to scroll the page did not mean to move the wipe.
  canvas.onpointercancel = show;
  return follow(show);
}

// The page has its full height only once the first picture is drawn.
Promise.resolve(byId("viewer") && startViewer(JSON.parse(byId("pictures").textContent))).then(scrollToLastChoice);
