{-# OPTIONS --safe #-}

-- Strong eventual consistency applied to a tree, in the story of Examples.Convergence.
module Examples.Tree where

open import Prelude
open import Data.Integer.Base using (+_)
open import Examples.Fork using (ann; cat; joined)
open import Examples.Convergence using (module Story)
open import Lamport 3 using (_by_)
import Types.Counter 3 as Counter
open import Types.Tree 3 Counter.crdt using (crdt; insert; move; update)
open import Types.Tree.Properties 3 Counter.crdt Counter.well-behaved using (well-behaved)

open Story crdt well-behaved (insert 0 0 ∷ insert 0 1 ∷ []) (move 1 1 0 ∷ []) (move 0 2 0 ∷ update 0 (+ 7) ∷ [])
  using (Reads; cat-agrees; checked-authored)

-- Ann moves the second node below the first, and Bob the first below the second.
later-move-is-skipped : Reads cat tt ((0 , 1 by ann , + 0) ∷ (1 , 2 by ann , + 7) ∷ [])
later-move-is-skipped = cat-agrees (checked-authored joined) tt refl
