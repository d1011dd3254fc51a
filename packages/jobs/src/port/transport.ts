import { defineSource, PortError } from '@ports/core';
import { checkOpenPort } from '@ports/core/validate';
import type { SharedPort } from '@ports/shared';
import type { Annex } from '@ports/shared/internal';
import { sendWait } from '@ports/source-user';
import type { Call, Calls } from '../contract/call.js';
import type { Intake, Transport } from '../contract/transport.js';
import { RequestTable } from './annex.js';
import { PortIntake, type Shared } from './intake.js';
import { ProcessPost } from './process-post.js';
import { Requester } from './requester.js';
import { threadPost } from './thread-post.js';

/** It makes no events: only a source hears that its port closes, or can keep the process alive. */
const jobsSource = defineSource({
  name: 'jobs',
  apiVersion: 1,
  attach: (host) => ({
    host,
    onClose: [] as (() => void)[],
    close(): void {
      for (const listener of this.onClose) listener();
    },
  }),
});

export class PortTransport implements Transport {
  private readonly shared: Shared;
  private requester: Requester | undefined = undefined;

  constructor(
    private readonly port: SharedPort,
    readonly annex: Annex,
  ) {
    const { directory } = port.share() as { directory?: string };
    const post = directory === undefined ? threadPost : new ProcessPost(directory);
    const { host, onClose } = port.attach(jobsSource);
    let servers = 0;
    const hold = (change: number): void => host.keepAlive((servers += change) > 0);
    this.shared = { port, annex, table: new RequestTable(annex), post, hold };
    onClose.push(() => {
      const message = 'the queue was closed before the result came; await requests first';
      this.requester?.close(new PortError('EBADF', 'job_request', message));
    });
  }

  /** Nothing before the first request. */
  get calls(): Calls | undefined {
    return this.requester?.calls;
  }

  submit(job: unknown, signal: AbortSignal | undefined): Promise<void> {
    return sendWait(this.port, 0, job, { signal });
  }

  request(job: unknown, call: Call): void {
    if (!this.requester || this.requester.closed) {
      const { port, table, annex, post } = this.shared;
      checkOpenPort('job_request', port);
      this.requester = new Requester(port, table, annex.self, post);
    }
    this.requester.request(job, call);
  }

  intake(report: (error: unknown) => void): Intake {
    checkOpenPort('job_serve', this.port);
    return new PortIntake(this.shared, report);
  }
}
