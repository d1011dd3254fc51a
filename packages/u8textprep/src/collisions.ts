export { type Collision, type CollisionOptions, findCollisions } from './names/find-collisions.js';
