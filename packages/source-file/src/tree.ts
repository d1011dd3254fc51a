export type { TreeChange, TreeEntryKind } from './tree/change.js';
export { followTree, type TreeFollower, type TreeOptions } from './tree/follow-tree.js';
