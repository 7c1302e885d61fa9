{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Migration using (Migration)
import Clock

-- A migration among replicas that still run the program which knows only the old type.
module Upgrade.Migrated.Fleet (n : ℕ) (M : Migration n) (stable : Clock.Stamp n → Clock.Id n → Bool) where

open import Execution n using (Reachable)
open import Upgrade.Extension n using (Extension)
open import Upgrade.Migrated n M using (module WithTest; unmigrated; old; _≈_)
open import Upgrade.Stable n using (Sound)
import Crdt.Properties
import Crdt.Run
import Upgrade.Migrated.Properties
open Migration M
open WithTest stable using (crdt)

extension : Extension Old crdt
extension = record
  { translation = record
    { onState = λ s → unmigrated s nothing ; onOp = old ; onDelta = old
    ; keeps-initial = refl ; keeps-prepare = λ _ _ _ → refl ; keeps-effect = λ _ _ _ → refl }
  ; decode = λ { (old d) → just d ; _ → nothing }
  ; decodes-old = λ _ → refl
  ; decodes-only-old = λ { (old _) refl → refl }
  }

open import Upgrade.Fleet n extension using (Holds; Composed; view)
open import Upgrade.Fleet.Properties n extension using (composed⇒authored; fleet-converges)

migrated-converges : Crdt.Run.Property4 n Old → Crdt.Properties.DeltasCommute n New →
  ∀ {e body} → Sound e stable → Composed body e →
  ∀ {A B held held′} → Reachable e A → Reachable e B → SameSet A B → Holds body A held → Holds body B held′ →
  view held ≈ view held′
migrated-converges old-commutes new-commutes {e} {body} sound composed = fleet-converges
  (Upgrade.Migrated.Properties.same-messages⇒equivalent n M old-commutes new-commutes {stable} {e} {body} sound
    (composed⇒authored e composed))
