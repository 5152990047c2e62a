// What can be seen to be wrong with a chain, by whoever holds it.
import type { Certificate, Report } from '../report/report.js';
import { day, quoted } from './phrases.js';

const STRONG_RSA_BITS = 2048;

export function isSelfSigned({ subject, issuer }: Certificate): boolean {
  return subject === issuer;
}

/** Such as `the intermediate certificate "CN=Example CA"`. */
export function placeOf(certificate: Certificate, chain: readonly Certificate[]): string {
  const place = certificate === chain[0] ? 'leaf' : isSelfSigned(certificate) ? 'root' : 'intermediate';
  return `the ${place} certificate ${quoted(certificate.subject)}`;
}

/** The time of the failure, by the clock of the machine that made the report. */
export function clockOf({ startedAt, durations }: Report): string {
  return new Date(Date.parse(startedAt) + durations.total).toISOString();
}

export function findExpired(chain: readonly Certificate[], clock: string): Certificate | undefined {
  return chain.find(({ notAfter }) => notAfter !== null && notAfter <= clock);
}

export function findPremature(chain: readonly Certificate[], clock: string): Certificate | undefined {
  return chain.find(({ notBefore }) => notBefore !== null && notBefore > clock);
}

export function describeWeakness(chain: readonly Certificate[]): string | null {
  for (const certificate of chain) {
    const { key, signatureAlgorithm } = certificate;
    const place = placeOf(certificate, chain);
    if (key?.bits && key.bits < STRONG_RSA_BITS) return `${place} has a ${key.bits}-bit ${key.type.toUpperCase()} key`;
    // Nobody checks a root's signature on itself.
    const weakHash = /MD5|SHA-1/.test(signatureAlgorithm ?? '') && !isSelfSigned(certificate);
    if (weakHash) return `${place} is signed with ${signatureAlgorithm}`;
  }
  return null;
}

/** RFC 6125 §6.4.3: a wildcard stands for exactly one label. */
export function coversName({ names }: Certificate, name: string): boolean {
  const wanted = name.toLowerCase();
  return names.some((held) => [wanted, wanted.replace(/^[^.]+/, '*')].includes(held.toLowerCase()));
}

/** Sentences on the faults that show in the chain alone. */
export function visibleFaults(chain: readonly Certificate[], clock: string): string[] {
  const expired = findExpired(chain, clock);
  const premature = findPremature(chain, clock);
  const faults = [
    expired && `${placeOf(expired, chain)} expired on ${day(expired.notAfter)}`,
    premature && `${placeOf(premature, chain)} is not valid until ${day(premature.notBefore)}`,
    chain[0] && isSelfSigned(chain[0]) && 'the leaf certificate is self-signed',
    describeWeakness(chain),
  ];
  return faults.flatMap((fault) => (fault ? [sentence(fault)] : []));
}

export function sentence(clause: string): string {
  return `${clause.charAt(0).toUpperCase()}${clause.slice(1)}.`;
}
