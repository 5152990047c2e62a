// The four methods of node:tls that are wrapped. Each calls the original with the same arguments.
import tls from 'node:tls';
import { Level } from './addon.js';
import type { Engine } from './engine.js';
import { warnOfFault } from './guard.js';
import type { Handle, InternalSocket } from './internals.js';
import type { Moment, Tap } from './tap.js';

interface Emitter {
  emit(...args: unknown[]): boolean;
}

/** Throws, with nothing changed, if node:tls is not built as we expect. */
export function patchTls(engine: Engine): void {
  const sockets = tls.TLSSocket.prototype as InternalSocket;
  if (typeof sockets._wrapHandle !== 'function') throw new Error('TLSSocket has no _wrapHandle method');

  const wrapHandle = sockets._wrapHandle;
  define(sockets, '_wrapHandle', function (this: InternalSocket, ...args: Parameters<typeof wrapHandle>): Handle {
    const handle = wrapHandle.apply(this, args);
    try {
      engine.attach(this, handle, Boolean(args[0]));
    } catch (fault) {
      warnOfFault(fault);
    }
    return handle;
  });

  const destroyer = beneath(sockets, '_destroy');
  define(sockets, '_destroy', function (this: InternalSocket, ...args: Parameters<InternalSocket['_destroy']>): void {
    // The last moment at which the handle can be asked anything.
    const tap = engine.inUse ? engine.tapOf(this) : undefined;
    if (tap && tap.watchers.length > 0) engine.note(tap, 'destroy', args[0]);
    destroyer._destroy.apply(this, args);
  });

  const emitter: Emitter = beneath(sockets, 'emit');
  // `args` is only ever forwarded, so that V8 need not build the array for each event of each socket.
  define(sockets, 'emit', function (this: InternalSocket, ...args: unknown[]): boolean {
    const moment = engine.inUse || args[0] === 'close' ? momentOf(args[0]) : undefined;
    const tap = moment && engine.tapOf(this);
    if (!moment || !tap) return emitter.emit.apply(this, args);
    if (moment !== 'secured') beforeEmit(engine, tap, moment, args[0] === '_tlsError', args[1]);
    else if (!beforeSecure(engine, tap)) return false;
    const result = emitter.emit.apply(this, args);
    if (moment === 'secured') afterSecure(engine, tap);
    return result;
  });

  const serverEmitter: Emitter = beneath(tls.Server.prototype, 'emit');
  define(tls.Server.prototype, 'emit', function (this: tls.Server, ...args: unknown[]): boolean {
    if (args[0] === 'tlsClientError' && args[2] instanceof tls.TLSSocket) {
      for (const watcher of engine.tapOf(args[2])?.watchers ?? []) watcher.claimError(args[1]);
    }
    return serverEmitter.emit.apply(this, args);
  });
}

/**
 * The events before whose listeners a socket's queue is delivered. Others, such as `keylog` and `session`, are
 * emitted in the middle of OpenSSL's work, where a callback that wrote to the socket would re-enter the engine.
 */
function momentOf(event: unknown): Moment | undefined {
  switch (event) {
    case 'secure':
      return 'secured';
    case '_tlsError':
      return 'error';
    case 'connect':
    case 'timeout':
    case 'end':
    case 'error':
    case 'close':
      return event;
    default:
      return undefined;
  }
}

function beforeEmit(engine: Engine, tap: Tap, moment: Moment, insideEngine: boolean, error: unknown): void {
  if (tap.level !== Level.off) {
    engine.note(tap, moment, moment === 'error' ? error : undefined);
    if (insideEngine) deliverHoldingWrites(engine, tap);
    else if (tap.level !== Level.lazy || moment === 'error' || moment === 'close') engine.deliver(tap);
  }
  if (moment === 'close') engine.forget(tap);
}

/** False if a callback destroyed the socket: Node's own listeners use the handle, which is then gone. */
function beforeSecure(engine: Engine, tap: Tap): boolean {
  if (tap.level !== Level.states && tap.level !== Level.messages) return true;
  engine.note(tap, null);
  const wasOpen = !tap.socket.destroyed;
  deliverHoldingWrites(engine, tap);
  return !(wasOpen && tap.socket.destroyed);
}

function afterSecure(engine: Engine, tap: Tap): void {
  if (tap.watchers.length > 0 && (tap.level !== Level.lazy || tap.socket.authorizationError)) {
    engine.note(tap, 'secured');
    engine.schedule(tap);
  }
}

/**
 * For events that Node emits with OpenSSL on the stack. What a callback writes waits until the engine has returned,
 * and so until Node has checked the peer's certificate.
 */
function deliverHoldingWrites(engine: Engine, tap: Tap): void {
  const { socket } = tap;
  const buffered = socket.writableLength;
  socket.cork();
  engine.deliver(tap);
  if (socket.writableLength === buffered) socket.uncork();
  else setImmediate(() => socket.uncork());
}

/**
 * Where to find the method that a wrapper hides. An inherited one is looked up at each call, so that tools which patch
 * EventEmitter later still take effect.
 */
function beneath<T extends object>(prototype: T, name: keyof T): T {
  return Object.hasOwn(prototype, name) ? ({ [name]: prototype[name] } as T) : Object.getPrototypeOf(prototype);
}

function define(prototype: object, name: string, method: unknown): void {
  Object.defineProperty(prototype, name, { value: method, writable: true, configurable: true });
}
