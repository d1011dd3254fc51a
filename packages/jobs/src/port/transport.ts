import { defineSource, PortError } from '@ports/core';
import { checkOpenPort } from '@ports/core/validate';
import type { SharedPort } from '@ports/shared';
import type { Annex } from '@ports/shared/internal';
import { sendWait } from '@ports/source-user';
import type { Call, Calls } from '../contract/call.js';
import type { Intake, Transport } from '../contract/transport.js';
import { RequestTable } from './annex.js';
import { PortIntake } from './intake.js';
import type { Post } from './post.js';
import { ProcessPost } from './process-post.js';
import { Requester } from './requester.js';
import { threadPost } from './thread-post.js';

/** It makes no events: a port tells only its sources that it closes. */
const closeWatch = defineSource({
  name: 'jobs',
  apiVersion: 1,
  attach: () => {
    const listeners: (() => void)[] = [];
    return { listeners, close: () => listeners.forEach((listener) => listener()) };
  },
});

export class PortTransport implements Transport {
  private readonly table: RequestTable;
  private readonly post: Post;
  private requester: Requester | undefined = undefined;

  constructor(
    private readonly port: SharedPort,
    readonly annex: Annex,
  ) {
    this.table = new RequestTable(annex);
    const { directory } = port.share() as { directory?: string };
    this.post = directory === undefined ? threadPost : new ProcessPost(directory);
  }

  /** Nothing before the first request. */
  get calls(): Calls | undefined {
    return this.requester?.calls;
  }

  submit(job: unknown, signal: AbortSignal | undefined): Promise<void> {
    return sendWait(this.port, 0, job, { signal });
  }

  request(job: unknown, call: Call): void {
    (this.requester ??= this.openRequester()).request(job, call);
  }

  intake(report: (error: unknown) => void): Intake {
    checkOpenPort('job_serve', this.port);
    return new PortIntake(this.port, this.annex, this.table, this.post, report);
  }

  private openRequester(): Requester {
    const { listeners } = this.port.attach(closeWatch);
    const requester = new Requester(this.port, this.table, this.annex.self, this.post);
    listeners.push(() => {
      const message = 'the queue was closed before the result came; await requests first';
      requester.close(new PortError('EBADF', 'job_request', message));
    });
    return requester;
  }
}
