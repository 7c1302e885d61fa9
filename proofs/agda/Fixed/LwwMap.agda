{-# OPTIONS --safe #-}

open import Prelude

-- The LWW map in fixed storage. A removal is an entry of its author until it is stable.
module Fixed.LwwMap (n : ℕ) (V : Set) where

open import Data.Nat.Properties using (+-mono-≤; m≤m⊔n; m≤n⊔m)
open import Data.List.Properties using (map-compose; map-cong)
open import Relation.Nullary.Decidable using (dec-false)
open import Relation.Nullary.Implication using (_→-dec_)
open import Clock n
open import Lamport n
open import Crdt.Total n using (module Laws)
open import Types.Write n (Maybe V)
open import Types.LwwMap n V
open import Fixed.Reclaimable n crdt

weight : Replica → Maybe Write → ℕ
weight _ nothing = 0
weight q (just w) = if does (owner (source w) ≟Fin q) then 1 else 0

entries : Replica → Cells → ℕ
entries q = foldr (λ c → weight q c +_) 0

clear : Ids → Maybe Write → Maybe Write
clear P (just (written t i nothing)) = if does (has? P i) then nothing else just (written t i nothing)
clear _ c = c

cell-clear : ∀ P k cs → cell k (map (clear P) cs) ≡ clear P (cell k cs)
cell-clear _ _ [] = refl
cell-clear _ zero (_ ∷ _) = refl
cell-clear P (suc k) (_ ∷ cs) = cell-clear P k cs

-- A write that had seen the one in its cell is the later of the two.
Outdates : ℕ → Stamp → Maybe Write → Set
Outdates _ _ nothing = ⊤
Outdates t st (just w) = Covers st (source w) → when w < t

outdates? : ∀ t st c → Dec (Outdates t st c)
outdates? _ _ nothing = yes tt
outdates? t st (just w) = covers? st (source w) →-dec when w <? t

private
  clear-cases : ∀ P c → clear P c ≡ c ⊎ (clear P c ≡ nothing × ∃ λ w → c ≡ just w × Has P (source w))
  clear-cases _ nothing = inj₁ refl
  clear-cases _ (just (written _ _ (just _))) = inj₁ refl
  clear-cases P (just (written _ i nothing)) with has? P i
  ... | yes p = inj₂ (refl , _ , refl , p)
  ... | no _ = inj₁ refl

  clear-keeps : (Q : Maybe Write → Set) → Q nothing → ∀ P c → Q c → Q (clear P c)
  clear-keeps Q empty P c q with clear-cases P c
  ... | inj₁ eq = subst Q (sym eq) q
  ... | inj₂ (eq , _) = subst Q (sym eq) empty

  offer-keeps : (Q : Maybe Write → Set) → ∀ w c → Q (just w) → Q c → Q (offer w c)
  offer-keeps Q w c new old with offer-selects w c
  ... | inj₁ eq = subst Q (sym eq) new
  ... | inj₂ eq = subst Q (sym eq) old

  store-keeps : (Q : Maybe Write → Set) → ∀ j k w cs → Q (just w) → Q (cell k cs) →
    Q (cell k (store j w cs))
  store-keeps Q j k w cs new old with j ≟ℕ k
  ... | yes refl rewrite cell-store-same k w cs = offer-keeps Q w _ new old
  ... | no differ rewrite cell-store-other j k w cs differ = old

  sweep-keeps : (Q : Maybe Write → Set) → Q nothing → ∀ P k cs → Q (cell k cs) →
    Q (cell k (map (clear P) cs))
  sweep-keeps Q empty P k cs rewrite cell-clear P k cs = clear-keeps Q empty P _

  clear-frees : ∀ q P cs → entries q (map (clear P) cs) ≤ entries q cs
  clear-frees _ _ [] = z≤n
  clear-frees q P (c ∷ cs) =
    +-mono-≤ (clear-keeps (λ x → weight q x ≤ weight q c) z≤n P c ≤-refl) (clear-frees q P cs)

  foreign-adds-nothing : ∀ q w → weight q (just w) ≡ 0 → ∀ k cs →
    entries q (store k w cs) ≤ entries q cs
  foreign-adds-nothing _ _ light zero [] = +-mono-≤ (≤-reflexive light) z≤n
  foreign-adds-nothing q w light zero (c ∷ _) = +-mono-≤
    (offer-keeps (λ x → weight q x ≤ weight q c) w c (≤-trans (≤-reflexive light) z≤n) ≤-refl)
    ≤-refl
  foreign-adds-nothing q w light (suc k) [] = foreign-adds-nothing q w light k []
  foreign-adds-nothing q w light (suc k) (c ∷ cs) =
    +-mono-≤ (≤-refl {weight q c}) (foreign-adds-nothing q w light k cs)

  clear-absorbs : ∀ P Q → (∀ {i} → Has P i → Has Q i) → ∀ c → clear Q (clear P c) ≡ clear Q c
  clear-absorbs _ _ _ nothing = refl
  clear-absorbs _ _ _ (just (written _ _ (just _))) = refl
  clear-absorbs P Q sub (just (written _ i nothing)) with has? P i
  ... | no _ = refl
  ... | yes p with has? Q i
  ...   | yes _ = refl
  ...   | no ¬q = ⊥-elim (¬q (sub p))

  module _ (P : Ids) (t : ℕ) (st : Stamp) (v : Maybe V)
    (seen : ∀ {i} → Has P i → Covers st i) (new : ¬ Has P (idOf st)) where

    w = written t (idOf st) v

    new-stays : clear P (just w) ≡ just w
    new-stays with clear-cases P (just w)
    ... | inj₁ eq = eq
    ... | inj₂ (_ , _ , refl , p) = ⊥-elim (new p)

    clear-offer-swap : ∀ c → Outdates t st c → offer w (clear P c) ≡ clear P (offer w c)
    clear-offer-swap c outdates with clear-cases P c
    ... | inj₁ eq rewrite eq = offer-keeps (λ x → x ≡ clear P x) w c (sym new-stays) (sym eq)
    ... | inj₂ (eq , old , refl , p)
      rewrite eq | greater-new {w} {old} (by-time (outdates (seen p))) = sym new-stays

    clear-store-swap : ∀ k cs → Outdates t st (cell k cs) →
      store k w (map (clear P) cs) ≡ map (clear P) (store k w cs)
    clear-store-swap zero [] _ = cong (_∷ []) (sym new-stays)
    clear-store-swap zero (c ∷ _) o = cong (_∷ _) (clear-offer-swap c o)
    clear-store-swap (suc k) [] _ = cong (nothing ∷_) (clear-store-swap k [] tt)
    clear-store-swap (suc k) (c ∷ cs) o = cong (clear P c ∷_) (clear-store-swap k cs o)

  NoLaterThan : ℕ → Maybe Write → Set
  NoLaterThan t c = maybe′ when 0 c ≤ t

  next-outdates : ∀ {t} st c → NoLaterThan t c → Outdates (suc t) st c
  next-outdates _ nothing _ = tt
  next-outdates _ (just _) p _ = s≤s p

reclaimable : Reclaimable
reclaimable = record
  { storage = record
      { load = λ q → entries q ∘ cells
      ; reclaim = λ P s → lww-map (latest s) (map (clear P) (cells s))
      ; Detached = λ (put k t _) st s → Outdates t st (cell k (cells s))
      ; detached? = λ (put k t _) st s → outdates? t st (cell k (cells s)) }
  ; commute = Laws.acts-commute⇒deltas-commute total acts-commute
  ; load-initial = λ _ → refl
  ; load-cong = λ { _ refl → refl }
  ; reclaim-frees = λ q P → clear-frees q P ∘ cells
  ; only-own-effects-load = λ { q (put k _ _) st s differ refl → foreign-adds-nothing q _
      (cong (λ b → if b then 1 else 0) (dec-false (sender st ≟Fin q) differ)) k (cells s) }
  ; reclaim-cong = λ { _ refl → refl }
  ; reclaim-absorbs = λ P Q s sub → cong (lww-map (latest s))
      (trans (sym (map-compose (cells s))) (map-cong (clear-absorbs P Q sub) (cells s)))
  ; reclaim-effect-swap = λ { P (put k t v) st s seen new outdates refl →
      cong (just ∘ lww-map _) (clear-store-swap P t st v seen new k (cells s) outdates) }
  ; detached-cong = λ { _ _ refl p → p }
  ; detached-after-reclaim = λ P (put k t _) st → sweep-keeps (Outdates t st) tt P k ∘ cells
  ; detached-after-unseen = λ { (put k t _) st (put j _ _) _ s unseen refl →
      store-keeps (Outdates t st) j k _ (cells s) (⊥-elim ∘ unseen) }
  ; Sound = λ s → ∀ k → NoLaterThan (latest s) (cell k (cells s))
  ; sound-initial = λ _ → z≤n
  ; sound-after-reclaim = λ P s ok k → sweep-keeps (NoLaterThan (latest s)) z≤n P k (cells s) (ok k)
  ; sound-after-effect = λ { (put j t _) _ s refl ok k →
      store-keeps (NoLaterThan (t ⊔ latest s)) j k _ (cells s)
        (m≤m⊔n t _) (≤-trans (ok k) (m≤n⊔m t _)) }
  ; prepared-applies = λ { (k , _) st s ok refl → next-outdates st _ (ok k) , _ , refl }
  }
