/** Takes the running command's exit code. */
export type Finish = (code: Promise<number>) => void;
