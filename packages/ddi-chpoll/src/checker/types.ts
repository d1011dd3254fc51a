import type { Pollable } from '../driver.js';

/** A rule of the driver contract. */
export type DriverRule =
  | 'answer-shape'
  | 'report-state'
  | 'no-consuming'
  | 'requested-bits-only'
  | 'always-report-hangup'
  | 'hangup-excludes-output'
  | 'pollhead-when-idle'
  | 'pollhead-when-edge'
  | 'lasting-pollhead'
  | 'no-pollhead-without-wakeups'
  | 'wake-on-change'
  | 'wake-on-repeat'
  | 'wake-every-bit'
  | 'state-before-wakeup'
  | 'no-false-wakeup'
  | 'wake-on-close'
  | 'clean-on-close';

/** A broken rule. */
export interface DriverFault {
  rule: DriverRule;
  /** What was seen, and what to change. */
  message: string;
}

/** A condition that a device can be in, and the way to bring it about. */
export interface DriverCondition<D> {
  /** Its `POLL*` bits. */
  events: number;
  /** Makes it occur. Called a second time if the condition `repeats`. May be async. */
  raise: (device: D) => unknown;
  /** Makes it cease. Needed if it holds on a new device, as `POLLOUT` often does. May be async. */
  clear?: ((device: D) => unknown) | undefined;
  /** Whether it can occur anew while it holds. By default only input can, short of its end. */
  repeats?: boolean | undefined;
}

/** How `checkDriver` works a driver. */
export interface DriverHarness<D extends Pollable> {
  /** Makes a new device. Each condition gets its own. */
  open: () => D | Promise<D>;
  conditions?: readonly DriverCondition<D>[] | undefined;
  /** Closes a device. May be async. */
  close?: ((device: D) => unknown) | undefined;
  /** False for a driver that never calls `pollwakeup`, and so must give no pollhead. */
  wakes?: boolean | undefined;
  /** How many milliseconds a change or a wakeup may take to appear. The default is 1000. */
  timeout?: number | undefined;
}
