{-# OPTIONS --safe #-}

open import Prelude

-- The LWW map may drop a settled removal: every write that is still to come is later.
module Compaction.LwwMap (n : ℕ) (V : Set) where

open import Data.Maybe.Properties using (just-injective)
open import Data.Nat.Properties using (m≤m⊔n; m≤n⊔m)
open import Clock n
open import Lamport n
open import Crdt.Total n using (Total)
open import Types.Write n (Maybe V)
open import Types.LwwMap n V
open import Fixed.LwwMap n V using (clear; cell-clear; reclaimable)
open import Fixed.Reclaimable n crdt
open import Compaction n crdt
import Compaction.Fixed

compactor : Compactor
compactor = record
  { act = Total.act total ; Drops = λ P l l′ → l′ ≡ Reclaimable.reclaim reclaimable P l }

-- A write is known by its time.
data Thinned (By : ℕ → Id → Set) (P : Id → Set) : Maybe Write → Maybe Write → Set where
  unwritten : Thinned By P nothing nothing
  kept : ∀ {w} → By (when w) (source w) → Thinned By P (just w) (just w)
  dropped : ∀ {t i} → By t i → P i → Thinned By P (just (written t i nothing)) nothing

private
  variable
    By By′ : ℕ → Id → Set
    P P′ : Id → Set
    c c′ : Maybe Write

  mono : (∀ {t i} → By t i → By′ t i) → (∀ {i} → P i → P′ i) → Thinned By P c c′ → Thinned By′ P′ c c′
  mono _ _ unwritten = unwritten
  mono f _ (kept made) = kept (f made)
  mono f g (dropped made p) = dropped (f made) (g p)

  offered : ∀ w → (∀ {t i} → By t i → By′ t i) → By′ (when w) (source w) →
    (∀ {t i} → By t i → P i → t < when w) → Thinned By P c c′ → Thinned By′ P (offer w c) (offer w c′)
  offered _ _ new _ unwritten = kept new
  offered w f new _ (kept {old} made) with greater-cases w old
  ... | inj₁ (_ , eq) rewrite eq = kept new
  ... | inj₂ (_ , eq) rewrite eq = kept (f made)
  offered w _ new outdates (dropped {t} {i} made p)
    rewrite greater-new {w} {written t i nothing} (by-time (outdates made p)) = kept new

  cleared : ∀ Q → (∀ {i} → Has Q i → P i) → Thinned By P c c′ → Thinned By P c (clear Q c′)
  cleared _ _ unwritten = unwritten
  cleared _ _ (dropped made p) = dropped made p
  cleared _ _ (kept {written _ _ (just _)} made) = kept made
  cleared Q sub (kept {written _ i nothing} made) with has? Q i
  ... | yes stable = dropped made (sub stable)
  ... | no _ = kept made

  same-content : Thinned By P c c′ → (c′ >>= content) ≡ (c >>= content)
  same-content unwritten = refl
  same-content (kept _) = refl
  same-content (dropped _ _) = refl

  stored : ∀ j w cs cs′ k → (∀ {t i} → By t i → By′ t i) → By′ (when w) (source w) →
    (∀ {t i} → By t i → P i → t < when w) → Thinned By P (cell k cs) (cell k cs′) →
    Thinned By′ P (cell k (store j w cs)) (cell k (store j w cs′))
  stored j w cs cs′ k f new outdates with j ≟ℕ k
  ... | yes refl rewrite cell-store-same k w cs | cell-store-same k w cs′ = offered w f new outdates
  ... | no differ rewrite cell-store-other j k w cs differ | cell-store-other j k w cs′ differ =
    mono f λ p → p

faithful : Faithful compactor
faithful = record
  { Tomb = ℕ
  ; Buries = λ d _ t → t ≡ Put.putTime d
  ; Buried = λ t s → t ≤ latest s
  ; Ignores = λ d _ t → t < Put.putTime d
  ; buries⇒buried = λ { _ _ _ refl refl → m≤m⊔n _ _ }
  ; buried-stays = λ { d _ _ refl old → ≤-trans old (m≤n⊔m (Put.putTime d) _) }
  ; prepared-ignores = λ { _ _ _ old refl → s≤s old }
  ; Thins = λ By P s l → latest l ≡ latest s × ∀ k → Thinned By P (cell k (cells s)) (cell k (cells l))
  ; thins-initial = refl , λ _ → unwritten
  ; thins-mono = λ _ _ f g (same , each) → same , mono f g ∘ each
  ; thins-effect = λ { (put j t v) st s l outdates refl (same , each) → cong (t ⊔_) same , λ k →
      stored j (written t (idOf st) v) (cells s) (cells l) k inj₁ (inj₂ (refl , refl)) outdates (each k) }
  ; thins-drop = λ { Q _ l sub refl (same , each) → same , λ k →
      subst (Thinned _ _ _) (sym (cell-clear Q k (cells l))) (cleared Q sub (each k)) }
  ; thins-prepare = λ (k , v) _ _ _ (same , _) → cong (λ t → just (put k (suc t) v)) same
  ; thins-eval = λ k _ _ (_ , each) → same-content (each k)
  }

open import Compaction.Properties n crdt well-behaved compactor faithful public

module InFixedStorage (quota : ℕ) = Compaction.Fixed n crdt well-behaved compactor faithful
  reclaimable quota (λ _ _ → refl) (λ _ _ _ → just-injective)
