// Print gamma draws by Marsaglia and Tsang's method (2000), for `variatebench check --command`.
//
//   node gamma.js K N SEED [raw]

"use strict";

const { createCipheriv, createHash } = require("node:crypto");
const { once } = require("node:events");

const BLOCK = 8192;

// Math.random cannot be seeded. AES in counter mode can, and it comes with Node.
function uniformSource(seed) {
  const key = createHash("sha256").update(seed).digest();
  const cipher = createCipheriv("aes-256-ctr", key, Buffer.alloc(16));
  const zeros = Buffer.alloc(8 * BLOCK);
  let bytes = Buffer.alloc(0);
  let at = 0;
  return function uniform() {
    if (at === bytes.length) {
      bytes = cipher.update(zeros);
      at = 0;
    }
    const bits53 = (bytes.readUInt32LE(at) >>> 11) * 2 ** 32 + bytes.readUInt32LE(at + 4);
    at += 8;
    return (bits53 + 1) / 2 ** 53; // In (0, 1], so its logarithm is finite.
  };
}

// Box and Muller's transform.
function normal(uniform) {
  return Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

function gamma(uniform, k) {
  if (k < 1) {
    // Gamma(k + 1) U^(1/k), formed in logarithms so that it underflows only once.
    return Math.exp(Math.log(gamma(uniform, k + 1)) + Math.log(uniform()) / k);
  }
  const d = k - 1 / 3;
  const c = 1 / Math.sqrt(9 * d);
  for (;;) {
    const x = normal(uniform);
    const t = c * x;
    if (t <= -1) continue;
    // The paper's 1 - v + ln v, with v = (1 + t)^3, cancels for large k unless it is written in t.
    const logRatio = (x * x) / 2 + d * (3 * Math.log1p(t) - t * (3 + t * (3 + t)));
    if (Math.log(uniform()) < logRatio) return d * (1 + t) ** 3;
  }
}

async function main([shape, count, seed, format]) {
  const k = Number(shape);
  const n = Number(count);
  if (!(k > 0 && k < Infinity) || !Number.isInteger(n) || !seed || ![undefined, "raw"].includes(format)) {
    console.error("usage: node gamma.js K N SEED [raw], with K > 0");
    process.exitCode = 2;
    return;
  }
  const uniform = uniformSource(seed);
  for (let left = n; left > 0; left -= BLOCK) {
    const draws = new Float64Array(Math.min(left, BLOCK)).map(() => gamma(uniform, k));
    // JavaScript prints the shortest text that reads back as the same number.
    const output = format === "raw" ? Buffer.from(draws.buffer) : draws.join("\n") + "\n";
    if (!process.stdout.write(output)) await once(process.stdout, "drain");
  }
}

main(process.argv.slice(2));
