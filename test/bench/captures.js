// Times `tlswhy read --format json` beside ssldump and tshark, on captures made from real handshakes.
import { spawnSync } from 'node:child_process';
import { randomFillSync } from 'node:crypto';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, statSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ignore, TLS12 } from '../support/net.js';
import { pcapHeader, pcapRecord, segments } from '../support/pcap.js';
import { issue, root, rsa } from '../support/pki.js';
import { recordExchange } from '../support/recording.js';
import { median, table } from './figures.js';

const CLI = fileURLToPath(new URL('../../dist/bin/tlswhy.cjs', import.meta.url));
const ROUNDS = 5;
const AT_ONCE = 50;
const SERVERS = 10;
const FIELDS = ['tcp.stream', 'tls.handshake.type', 'tls.handshake.extensions_server_name', 'tls.alert_message.desc'];

const TOOLS = {
  tlswhy: (file) => [process.execPath, CLI, 'read', file, '--format', 'json'],
  ssldump: (file) => ['ssldump', '-n', '-r', file],
  tshark: (file) => [
    'tshark',
    '-n',
    '-r',
    file,
    '-Y',
    'tls.handshake || tls.alert_message',
    '-T',
    'fields',
    ...FIELDS.flatMap((field) => ['-e', field]),
  ],
};

/** Ten servers with RSA certificates, half of them on TLS 1.2. With `failing`, the last refuses every hello. */
async function templates(responseLength, failing) {
  const cleanups = [];
  const t = { after: (cleanup) => cleanups.push(cleanup) };
  const list = [];
  for (let i = 0; i < SERVERS; i++) {
    const name = `host${i}.bench.test`;
    const { pair } = await issue(name, { issuer: root, algorithm: rsa(), names: [name] });
    const options = {
      ...pair,
      ...(i % 2 ? TLS12 : {}),
      ...(failing && i === SERVERS - 1 ? { ALPNProtocols: ['other'] } : {}),
    };
    const respond = (socket) => socket.on('error', ignore).once('data', () => socket.end(Buffer.alloc(responseLength)));
    list.push(
      (await recordExchange(t, options, { servername: name, ALPNProtocols: ['h2', 'http/1.1'] }, respond)).turns,
    );
  }
  for (const cleanup of cleanups) cleanup();
  return list;
}

/** Connections overlap, fifty at a time, and each has its own address, port and client random. */
function writeCapture(path, talks, count) {
  const file = openSync(path, 'w');
  writeSync(file, pcapHeader());
  let time = Date.now();
  for (let first = 0; first < count; first += AT_ONCE) {
    const lists = Array.from({ length: AT_ONCE }, (_, i) => {
      const n = first + i;
      const [hello, ...rest] = talks[n % talks.length];
      const bytes = randomFillSync(Buffer.from(hello.bytes), 11, 32);
      const options = {
        host: [127, 1 + (n >> 16), (n >> 8) & 255, n & 255],
        port: 20_000 + (n % 40_000),
        serverPort: 443,
        isn: n * 1009,
        acks: true,
      };
      return segments([{ ...hello, bytes }, ...rest], options);
    });
    const records = [];
    for (let step = 0; lists.some((list) => list[step]); step++) {
      for (const list of lists.filter((own) => own[step])) {
        time += 0.01;
        records.push(pcapRecord({ ...list[step], time }));
      }
    }
    writeSync(file, Buffer.concat(records));
  }
  closeSync(file);
}

function measure(folder, tool, file) {
  const memory = join(folder, 'memory');
  const start = performance.now();
  const { status, stderr } = spawnSync('time', ['-f', '%M', '-o', memory, ...TOOLS[tool](file)], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  if (status !== 0)
    throw new Error(`${tool} failed; this benchmark needs ssldump, tshark and GNU time. ${stderr ?? ''}`);
  return { seconds: (performance.now() - start) / 1000, mib: Number(readFileSync(memory, 'utf8')) / 1024 };
}

function countReports(file) {
  const { stdout } = spawnSync('sh', ['-c', '"$@" | wc -l', 'sh', ...TOOLS.tlswhy(file)], { encoding: 'utf8' });
  return Number(stdout);
}

export async function benchCaptures() {
  const folder = process.env.BENCH_KEEP ?? mkdtempSync(join(tmpdir(), 'tlswhy-bench-'));
  const [short, long] = [await templates(1400, true), await templates(465_000, false)];
  const cases = [
    ['20,000 short', short, 20_000, Object.keys(TOOLS)],
    ['1,000 long', long, 1000, Object.keys(TOOLS)],
    ['200,000 short', short, 200_000, ['tlswhy']],
  ];
  const rows = [];
  try {
    for (const [name, talks, count, tools] of cases) {
      const file = join(folder, `${count}.pcap`);
      writeCapture(file, talks, count);
      if (countReports(file) !== count) throw new Error(`tlswhy did not report all of ${name}`);
      const rounds = Array.from({ length: ROUNDS }, () =>
        Object.fromEntries(tools.map((tool) => [tool, measure(folder, tool, file)])),
      );
      for (const tool of tools) {
        const ratio = tools.includes('ssldump')
          ? `${median(rounds.map((round) => round[tool].seconds / round.ssldump.seconds)).toFixed(2)}×`
          : '';
        const [seconds, mib] = [
          median(rounds.map((round) => round[tool].seconds)),
          Math.max(...rounds.map((round) => round[tool].mib)),
        ];
        rows.push([
          `${name} (${Math.round(statSync(file).size / 1e6)} MB)`,
          tool,
          `${seconds.toFixed(2)} s`,
          ratio,
          `${Math.round(mib)} MiB`,
        ]);
      }
    }
  } finally {
    if (!process.env.BENCH_KEEP) rmSync(folder, { recursive: true });
  }
  console.log(table(['Capture', 'Tool', 'Time', 'Against ssldump', 'Peak memory'], rows));
}
