import { diagnose } from '../diagnose/diagnose.js';
import type { ConnectionFacts } from '../protocol/source.js';
import { fold } from '../report/fold.js';
import { judge, type Verdict } from '../report/outcome.js';
import type { Recorder } from '../report/recorder.js';
import type { Report } from '../report/report.js';

/** From recorded events to a diagnosed report: the same last step for every source. */
export function finishReport(
  recorder: Recorder,
  facts: ConnectionFacts,
  verdict: Verdict = judge(recorder.events, facts),
): Report {
  const report = fold(recorder, facts, verdict);
  report.diagnosis = diagnose(report);
  return report;
}
