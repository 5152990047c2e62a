import { ca, leaf } from './pki.js';

/**
 * The start of a script that runs in its own process. `handshake(options, prepare)` resolves with the client's error
 * code, or 'ok', once both sides have closed.
 */
export const HANDSHAKE = `
const tls = process.getBuiltinModule('node:tls');
const pair = ${JSON.stringify(leaf.pair)};
const ca = ${JSON.stringify(ca)};
const handshake = (options, prepare) => new Promise((resolve) => {
  const server = tls.createServer(pair, (socket) => socket.on('error', () => {}).end('hello')).listen(0, '127.0.0.1', () => {
    let result = 'ok';
    const socket = tls.connect({ host: '127.0.0.1', port: server.address().port, servername: 'localhost', ca, ...options });
    socket.on('error', (error) => { result = error.code; }).on('close', () => server.close(() => resolve(result))).resume();
    prepare?.(socket, server);
  });
});
`;
