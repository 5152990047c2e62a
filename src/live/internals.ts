// The undocumented parts of node:tls that tlswhy relies on, the same from Node 20 to 26.
import type { EventEmitter } from 'node:events';
import type { SecureContext, Server, TLSSocket } from 'node:tls';

export interface SocketName {
  address?: string;
  port?: number;
}

/** Node's TLSWrap. */
export interface Handle {
  _secureContext: SecureContext;
  /** The socket or stream that was upgraded, if any. */
  _parentWrap: unknown;
  bytesRead: number;
  bytesWritten: number;
  getpeername(out: SocketName): number | undefined;
  getsockname(out: SocketName): number | undefined;
}

/** The options that a context was made with, as a server keeps them. */
interface ContextOptions {
  ecdhCurve?: string;
  sigalgs?: string;
}

export interface InternalSocket extends TLSSocket {
  _handle: Handle | null;
  _host?: string | null;
  _httpMessage?: (EventEmitter & { res?: unknown }) | null;
  _parent?: InternalSocket | null;
  _readableState: { ended: boolean };
  _rejectUnauthorized: boolean;
  _secureEstablished: boolean;
  _SNICallback: unknown;
  _tlsOptions: {
    isServer?: boolean;
    server?: Server & ContextOptions;
    ALPNProtocols?: Buffer;
    pskCallback?: unknown;
  };
  /** Makes the SSL. Runs before the socket's constructor has finished, and again if the handle is replaced. */
  _wrapHandle(wrap: unknown, ...rest: unknown[]): Handle;
}

export interface ConnectOptions extends ContextOptions {
  host?: string;
  port?: number | string;
  path?: string;
}

let connectOptionsKey: symbol | undefined;

/** What was given to `tls.connect`. */
export function connectOptionsOf(socket: InternalSocket): ConnectOptions | undefined {
  connectOptionsKey ??= Object.getOwnPropertySymbols(socket).find((key) => key.description === 'connect-options');
  return connectOptionsKey && Reflect.get(socket, connectOptionsKey);
}
