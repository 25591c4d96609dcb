"use strict";
// The picture viewer: two pictures of one slice, or their errors, with a wipe between them. It follows explore.js.

function startViewer(pictures) {
  const [data, rate, left, right, error, wipe, canvas] = ["data", "rate", "left", "right", "error", "wipe", "canvas"]
    .map((name) => byId(`viewer-${name}`));
  let shown = [];
  let latest = 0;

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
    return top;
  }

  function draw() {
    if (!shown.length) return;
    const zoom = Math.ceil(800 / Math.max(shown[0].width, shown[0].height));
    Object.assign(canvas, { width: zoom * shown[0].width, height: zoom * shown[0].height });
    const context = Object.assign(canvas.getContext("2d"), { imageSmoothingEnabled: false, fillStyle: "#ffd400" });
    const edge = (canvas.width * wipe.value) / 100;
    context.drawImage(shown[0], 0, 0, canvas.width, canvas.height);
    context.beginPath();
    context.rect(edge, 0, canvas.width, canvas.height);
    context.clip();
    context.drawImage(shown[1], 0, 0, canvas.width, canvas.height);
    context.fillRect(edge, 0, 2, canvas.height);
  }

  async function choose() {
    const own = pictures.cases.filter((each) => each.data === Number(data.value)).sort((a, b) => a.rate - b.rate);
    offer(rate, own.map((each) => [each.rate, rateName(each.rate)]));
    const picked = own.find((each) => each.rate === Number(rate.value));
    const estimates = [...picked.estimates].sort((a, b) => asNumber(b.psnr) - asNumber(a.psnr));
    const options = [
      ...estimates.map(({ method, file, psnr }) => (
        { key: method, file, text: `${DATA.methods[method].name}, ${printed(asNumber(psnr), 2)} dB` })),
      { key: "original", file: picked.original, text: "Original" },
      { key: "observed", file: picked.observed, text: "Observed" },
    ];
    [left, right].forEach((select, side) => offer(select, options.map(({ key, text }) => [key, text]), side));
    const pair = [left, right].map((select) => options[select.selectedIndex]);

    const ticket = ++latest;
    const [original, ...sides] = await Promise.all([picked.original, ...pair.map(({ file }) => file)].map(pixelsOf));
    if (ticket !== latest) return;
    let caption = `Left: ${pair[0].text}. Right: ${pair[1].text}. This is ${DATA.data[picked.data].slice} ${picked.number}.`;
    if (error.checked) caption += ` Absolute error, from black for 0 to pale yellow for ${paintErrors(sides, original)} of 255 grey levels or more.`;
    shown = sides.map((pixels) => {
      const sheet = element("canvas", { width: pixels.width, height: pixels.height });
      sheet.getContext("2d").putImageData(pixels, 0, 0);
      return sheet;
    });
    draw();
    byId("viewer-caption").textContent = caption;
  }

  function drag(event) {
    if (!event.buttons) return;
    wipe.value = (100 * event.offsetX) / canvas.clientWidth;
    draw();
  }

  offer(data, [...new Set(pictures.cases.map((each) => each.data))].map((place) => [place, DATA.data[place].name]));
  data.form.onchange = choose;
  wipe.oninput = draw;
  canvas.onpointerdown = canvas.onpointermove = drag;
  choose();
}

if (byId("viewer")) startViewer(JSON.parse(byId("pictures").textContent));
