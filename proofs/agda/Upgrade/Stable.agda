{-# OPTIONS --safe #-}

open import Prelude

-- What a migration asks of the test of stability, and the test of a declared group.
module Upgrade.Stable (n : ℕ) where

open import Data.Bool.Base using (T)
open import Data.List.Relation.Unary.All as All using (all?)
open import Data.Vec.Properties using (≡-dec)
open import Relation.Nullary.Decidable using (isYes; toWitness)
open import Relation.Nullary.Implication using (_→-dec_)
open import Clock n using (Stamp; Id; sender; known)
open import History n
open import Execution n
open import Execution.Properties n using (upTo-reachable; past-reachable)
open import Stability n using (hear; stable?)
open import Stability.Rows n using (rowsAfter)
open import Stability.Settled n using (Settled; stable⇒settled; hear-behind; rowsAfter-behind)

-- What the author of a message finds to be stable, every message that it lacks has seen.
Sound : Execution → (Stamp → Id → Bool) → Set
Sound e stable = ∀ {m} → m ∈ sent e → ∀ i → T (stable (stamp m) i) → Settled e (past m) i

-- `Context::is_stable` at the author of the message with this stamp: every member's row shows the id.
byRows : Execution → Stamp → Id → Bool
byRows e st i = isYes (all? (λ m → (author m ≟Fin sender st ×-dec ≡-dec _≟ℕ_ (clock (past m)) (known st))
  →-dec stable? (hear (stamp m) (rowsAfter (past m))) i) (sent e))

rows-are-sound : ∀ e → Sound e (byRows e)
rows-are-sound e {m} p i stable with own ∷ _ ← causal (upTo-reachable e p) =
  stable⇒settled e (hear (stamp m) (rowsAfter (past m)))
    (hear-behind {e = e} (rowsAfter (past m)) p own (rowsAfter-behind (past-reachable e p)))
    (All.lookup (toWitness stable) p (refl , refl))
