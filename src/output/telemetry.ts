import {
  type Counter,
  context,
  type Histogram,
  type HrTime,
  type MeterProvider,
  metrics,
  ROOT_CONTEXT,
  SpanStatusCode,
  type TracerProvider,
  trace,
} from '@opentelemetry/api';
import { FATAL } from '../protocol/alerts.js';
import { metricAttributes, spanAttributes } from '../render/otel-attributes.js';
import type { Report } from '../report/report.js';

const SCOPE = 'tlswhy';
const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** By default the global providers, looked up at each use, so that the SDK may start later. */
export interface Providers {
  tracerProvider?: TracerProvider;
  meterProvider?: MeterProvider;
}

interface Instruments {
  provider: MeterProvider;
  duration: Histogram;
  failures: Counter;
}

/** Sends reports to OpenTelemetry. */
export class Telemetry {
  readonly #providers: Providers;
  #instruments: Instruments | undefined;

  constructor(providers: Providers) {
    this.#providers = providers;
  }

  /** To be called in the async context in which the socket was made. */
  handshake(report: Report): void {
    const { durations, events, diagnosis, failedAt } = report;
    const start = events.find((event) => event.type === 'state')?.ms ?? 0;
    const end =
      events[failedAt ?? -1]?.ms ?? (durations.handshake === null ? durations.total : start + durations.handshake);
    const at = (ms: number): HrTime => {
      const time = Date.parse(report.startedAt) + ms;
      return [Math.floor(time / 1000), Math.floor((time % 1000) * 1e6)];
    };
    // A server's socket is made in the context that called listen(), which is no request.
    const parent = report.role === 'server' ? ROOT_CONTEXT : context.active();
    const tracer = (this.#providers.tracerProvider ?? trace.getTracerProvider()).getTracer(SCOPE);
    const span = tracer.startSpan(
      'tls.handshake',
      { startTime: at(start), attributes: spanAttributes(report) },
      parent,
    );
    for (const event of events) {
      if (event.type !== 'alert' || event.ms > Math.max(end, failedAt === null ? 0 : durations.total)) continue;
      const level = event.level === FATAL ? 'fatal' : 'warning';
      const attributes = {
        'tls.alert.code': event.id,
        'tls.alert.name': event.name ?? 'unknown',
        'tls.alert.level': level,
        'tls.alert.from': event.from,
      };
      span.addEvent('tls.alert', attributes, at(event.ms));
    }
    if (diagnosis) span.setStatus({ code: SpanStatusCode.ERROR, message: diagnosis.summary });
    span.end(at(end));
    if (durations.handshake !== null)
      this.#meter().duration.record(durations.handshake / 1000, metricAttributes(report));
  }

  failure(report: Report): void {
    this.#meter().failures.add(1, metricAttributes(report));
  }

  #meter(): Instruments {
    const provider = this.#providers.meterProvider ?? metrics.getMeterProvider();
    if (this.#instruments?.provider !== provider) {
      const meter = provider.getMeter(SCOPE);
      this.#instruments = {
        provider,
        duration: meter.createHistogram('tls.handshake.duration', {
          unit: 's',
          description: 'How long TLS handshakes took',
          advice: { explicitBucketBoundaries: BUCKETS },
        }),
        failures: meter.createCounter('tls.handshake.failures', {
          unit: '{connection}',
          description: 'TLS connections that failed, by cause',
        }),
      };
    }
    return this.#instruments;
  }
}
