import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer, type TLSSocket } from 'node:tls';
import { observe } from '../api/observe.js';
import { requireEngine } from '../live/hook.js';
import { identifyProtocol } from '../protocol/plaintext.js';
import { runService, type Service } from './listener.js';
import type { ListenOptions, OutputOptions, TlsOptions } from './options.js';
import { tell } from './output.js';
import { tlsSettings } from './tls-settings.js';

const HANDSHAKE_TIMEOUT_MS = 10_000;
/** A report comes at close, so a client that has nothing to say is not waited for. */
const IDLE_MS = 2500;

interface Options extends ListenOptions, OutputOptions, TlsOptions {
  requestCert?: boolean;
}

export async function serve(options: Options): Promise<void> {
  const settings = tlsSettings(options);
  requireEngine();
  const throwaway =
    settings.cert || settings.pfx
      ? null
      : await (await import('./certificates.js')).issue('localhost', { names: [options.host], rsa: true });
  await runService(options, (onReport): Service => {
    const requestCert = options.requestCert ?? false;
    const server = createServer(
      { ...settings, ...throwaway?.pair, requestCert, handshakeTimeout: HANDSHAKE_TIMEOUT_MS },
      answer,
    );
    const sockets = new Set<Socket>();
    server.on('connection', (socket: Socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
    server.on('tlsClientError', (_, socket: TLSSocket) => setImmediate(() => socket.destroy()));
    const observer = observe({ target: server, onReport });
    return {
      server,
      announce(address: string): void {
        if (throwaway) tell(`using a throwaway certificate; clients can trust it as ${publish(throwaway.pem)}`);
        tell(`listening on ${address}`);
      },
      stop(): void {
        observer.flush();
        server.close();
        // After this turn, so that an alert which is on its way out is still sent.
        setImmediate(() => {
          for (const socket of sockets) socket.destroy();
        });
      },
    };
  });
}

/** Answers an HTTP request, so that browsers and curl show success, and echoes anything else. */
function answer(socket: TLSSocket): void {
  socket.on('error', () => socket.destroy());
  socket.setTimeout(IDLE_MS, () => socket.destroySoon());
  socket.once('data', (first: Buffer): void => {
    if (identifyProtocol(first) !== 'HTTP') {
      socket.write(first);
      socket.pipe(socket);
      return;
    }
    const body = `The handshake succeeded: ${socket.getProtocol()}, ${socket.getCipher().standardName}\n`;
    socket.end(
      `HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: ${body.length}\r\nConnection: close\r\n\r\n${body}`,
    );
  });
}

/** Writes the certificate, never its key, to a file that lasts as long as the process. */
function publish(pem: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'tlswhy-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const path = join(folder, 'cert.pem');
  writeFileSync(path, pem);
  return path;
}
