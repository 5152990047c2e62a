// Throwaway certificates for `serve`, `demo` and `doctor`. Only the command line may load this: reflect-metadata
// changes the global Reflect, which a library must not do to its host.
import 'reflect-metadata';
import { KeyObject, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';

const DAY = 24 * 60 * 60 * 1000;
const ECDSA = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const RSA = {
  name: 'RSASSA-PKCS1-v1_5',
  modulusLength: 2048,
  publicExponent: new Uint8Array([1, 0, 1]),
  hash: 'SHA-256',
};

export interface Identity {
  subject: string;
  pem: string;
  pair: { key: string; cert: string };
  signingKey: CryptoKey;
}

interface Options {
  /** Without one, the certificate signs itself. */
  issuer?: Identity;
  ca?: boolean;
  /** Beyond the loopback ones. */
  names?: string[];
  issuerUrl?: string;
  /** RSA suits the most clients; ECDSA is quicker to make. */
  rsa?: boolean;
}

export async function issue(name: string, { issuer, ca, names = [], issuerUrl, rsa }: Options = {}): Promise<Identity> {
  const algorithm = rsa ? RSA : ECDSA;
  const keys = (await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify'])) as CryptoKeyPair;
  const subject = `CN=${name}`;
  const hosts = [...new Set(['localhost', '127.0.0.1', '::1', ...names])];
  const certificate = await x509.X509CertificateGenerator.create({
    subject,
    issuer: issuer?.subject ?? subject,
    notBefore: new Date(Date.now() - DAY),
    notAfter: new Date(Date.now() + 30 * DAY),
    publicKey: keys.publicKey,
    signingKey: issuer?.signingKey ?? keys.privateKey,
    signingAlgorithm: algorithm,
    extensions: [
      ca
        ? new x509.BasicConstraintsExtension(true, undefined, true)
        : new x509.SubjectAlternativeNameExtension(
            hosts.map((value): x509.JsonGeneralName => ({ type: isIP(value) ? 'ip' : 'dns', value })),
          ),
      ...(issuerUrl ? [new x509.AuthorityInfoAccessExtension({ caIssuers: [issuerUrl] })] : []),
    ],
  });
  const pem = `${certificate.toString('pem')}\n`;
  const key = String(KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }));
  return { subject, pem, pair: { key, cert: pem }, signingKey: keys.privateKey };
}
