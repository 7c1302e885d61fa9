{-# OPTIONS --safe #-}

open import Prelude

-- What the user of `Migrated` supplies.
module Upgrade.Migration (n : ℕ) where

open import Crdt n
open import Upgrade.Attempt n using (Origin)

record Migration : Set₁ where
  field
    is-revocable : Bool
    Old New : Crdt
    -- Nothing if the function fails.
    migrate : Origin → Crdt.State Old → Maybe (Crdt.State New)
    -- It gives the same result everywhere.
    migrate-cong : ∀ origin {s t s′} → Crdt._≈_ Old s t → migrate origin s ≡ just s′ →
      Agree (Crdt._≈_ New) (just s′) (migrate origin t)
