import tls, { type SecureContext, type Server, type TLSSocket } from 'node:tls';

/** Node exports the class, but its types declare only an interface. */
const SecureContextClass: abstract new () => SecureContext = Reflect.get(tls, 'SecureContext');

export function isContext(value: unknown): value is SecureContext | Server {
  return value instanceof SecureContextClass || value instanceof tls.Server;
}

export function isSocket(value: unknown): value is TLSSocket {
  return value instanceof tls.TLSSocket;
}
