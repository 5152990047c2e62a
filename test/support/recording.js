// Real connections, recorded as they pass through a relay of the test's own.
import net from 'node:net';
import { closed, connect, exchange, HOST, ignore, listen, tlsServer, until } from './net.js';

/** Each entry of `talks` is one connection's turns: `{ from, bytes }`, or `{ from, close: 'fin' | 'reset' }`. */
export async function recorder(t, port) {
  const talks = [];
  const relay = net.createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    const turns = [];
    const server = net.connect({ port, host: HOST, allowHalfOpen: true, noDelay: true });
    for (const [from, source, target] of [
      ['client', client, server],
      ['server', server, client],
    ]) {
      source.on('data', (bytes) => turns.push({ from, bytes })).pipe(target);
      source.on('end', () => turns.push({ from, close: 'fin' }));
      source.on('error', () => {
        if (!source.readableEnded) turns.push({ from, close: 'reset' });
        target.destroySoon();
      });
    }
    Promise.all([closed(client), closed(server)]).then(() => talks.push(turns));
  });
  return { talks, port: await listen(t, relay) };
}

/** Records one exchange between Node and Node. Gives its turns and its key log. */
export async function recordExchange(t, serverOptions, clientOptions, handler) {
  const { port } = await tlsServer(t, serverOptions, handler);
  const tap = await recorder(t, port);
  let keylog = '';
  const socket = connect(tap.port, clientOptions).on('keylog', (line) => {
    keylog += line;
  });
  await exchange(socket.on('error', ignore));
  const [turns] = await until(() => tap.talks.length > 0 && tap.talks);
  return { turns, keylog };
}

/** `recordExchange` outside a test: its servers are stopped as soon as it ends. */
export async function recordAlone(...args) {
  const cleanups = [];
  const recording = await recordExchange({ after: (cleanup) => cleanups.push(cleanup) }, ...args);
  for (const cleanup of cleanups) cleanup();
  return recording;
}
