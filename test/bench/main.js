// npm run bench [-- sockets | captures]. docs/figures.md has the method and the results.
import { cpus } from 'node:os';
import { benchCaptures } from './captures.js';
import { benchSockets } from './sockets.js';

const BENCHES = { sockets: benchSockets, captures: benchCaptures };
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHES);
console.log(
  `Node ${process.version}, OpenSSL ${process.versions.openssl}, ${cpus().length} cores of ${cpus()[0].model}`,
);
for (const name of wanted) {
  if (!BENCHES[name])
    throw new Error(`no benchmark is called ${name}; there are ${Object.keys(BENCHES).join(' and ')}`);
  await BENCHES[name]();
}
