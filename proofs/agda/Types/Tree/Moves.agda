{-# OPTIONS --safe #-}

open import Prelude

-- What any log of edits gives: no cycle, and no node lost.
module Types.Tree.Moves (n : ℕ) where

open import Data.Nat.Properties using (m≤m+n)
open import Lamport n using (Moment; _≟Moment_)
open import Types.Tree.Ancestry _≟Moment_
open import Types.Tree.Shape n

private variable
  x y m : Moment
  p : Parent
  a : Maybe Moment
  spot : Spot
  log : Log

private
  spotOf-same : ∀ x s → spotOf ((x , spot) ∷ s) x ≡ spot
  spotOf-same x _ with x ≟Moment x
  ... | yes _ = refl
  ... | no differ = ⊥-elim (differ refl)

  spotOf-other : ∀ s → y ≢ x → spotOf ((y , spot) ∷ s) x ≡ spotOf s x
  spotOf-other {y} {x} _ differ with y ≟Moment x
  ... | yes same = ⊥-elim (differ same)
  ... | no _ = refl

  set-ends : ∀ s x spot {k} → (∀ q → Ends (parents s) k q) → ¬ Above (parents s) x (parentIn spot) →
    ∀ q → Ends (parents ((x , spot) ∷ s)) (k + k) q
  set-ends s x _ ends clear q = reparent-ends (cong parentIn (spotOf-same x s))
    (cong parentIn ∘ spotOf-other s) (ends _) clear (ends q)

chains-end : ∀ log q → Ends (parents (spots log)) (bound log) q
chains-end [] nothing = top
chains-end [] (just _) = up top
chains-end ((_ , delete x) ∷ log) = set-ends (spots log) x deleted (chains-end log) λ ()
chains-end ((m , put x p _) ∷ log) q
  with isDeleted (spotOf (spots log) x) | meets (parents (spots log)) (bound log) x p in met
... | true | _ = ends-mono (m≤m+n _ _) (chains-end log q)
... | false | true = ends-mono (m≤m+n _ _) (chains-end log q)
... | false | false = set-ends (spots log) x (under p m) (chains-end log)
  (λ above → case trans (sym met) (from (meets⇔above (chains-end log p)) above) of λ ()) q

acyclic : ∀ log x → ¬ Above (parents (spots log)) x (parents (spots log) x)
acyclic log x = ends⇒acyclic (chains-end log (just x))

-- What a put does when its turn comes, after the edits of the log.
data Outcome (log : Log) (m x : Moment) (p : Parent) : Spots → Set where
  node-deleted : spotOf (spots log) x ≡ deleted → Outcome log m x p (spots log)
  would-be-cycle : Above (parents (spots log)) x p → Outcome log m x p (spots log)
  made : Outcome log m x p ((x , under p m) ∷ spots log)

skipped-only-for-cause : ∀ log m x p a → Outcome log m x p (spots ((m , put x p a) ∷ log))
skipped-only-for-cause log m x p _
  with spotOf (spots log) x in was | meets (parents (spots log)) (bound log) x p in met
... | deleted | _ = node-deleted was
... | absent | true = would-be-cycle (to (meets⇔above (chains-end log p)) met)
... | under _ _ | true = would-be-cycle (to (meets⇔above (chains-end log p)) met)
... | absent | false = made
... | under _ _ | false = made

Deletes : Moment → Edit → Set
Deletes x e = proj₂ e ≡ delete x

-- Each spot comes from an edit.
Source : Log → Moment → Spot → Set
Source _ _ absent = ⊤
Source log x deleted = Any (Deletes x) log
Source log x (under p m) = ∃ λ a → (m , put x p a) ∈ log

source : ∀ log x → Source log x (spotOf (spots log) x)
source [] _ = tt
source (e ∷ log) x = step e
  where
  older : ∀ {e} spot → Source log x spot → Source (e ∷ log) x spot
  older absent _ = tt
  older deleted i = there i
  older (under _ _) (a , i) = a , there i

  step : ∀ e → Source (e ∷ log) x (spotOf (spots (e ∷ log)) x)
  step (_ , delete y) with y ≟Moment x
  ... | yes refl = here refl
  ... | no _ = older _ (source log x)
  step (m , put y p a) with spots ((m , put y p a) ∷ log) | skipped-only-for-cause log m y p a
  ... | _ | node-deleted _ = older _ (source log x)
  ... | _ | would-be-cycle _ = older _ (source log x)
  ... | _ | made with y ≟Moment x
  ...   | yes refl = a , here refl
  ...   | no _ = older _ (source log x)

-- The parent of each put was put before it.
Founded : Log → Set
Founded [] = ⊤
Founded ((_ , put _ (just p) _) ∷ log) = Any (Puts p) log × Founded log
Founded (_ ∷ log) = Founded log

founded-tail : ∀ e → Founded (e ∷ log) → Founded log
founded-tail (_ , put _ (just _) _) = proj₂
founded-tail (_ , put _ nothing _) founded = founded
founded-tail (_ , delete _) founded = founded

private
  parent-put : Founded log → (m , put x (just y) a) ∈ log → Any (Puts y) log
  parent-put founded (here refl) = there (proj₁ founded)
  parent-put {e ∷ _} founded (there i) = there (parent-put (founded-tail e founded) i)

  parent-known : Founded log → parents (spots log) x ≡ just y → Any (Puts y) log
  parent-known {log} {x} founded with spotOf (spots log) x | source log x
  ... | absent | _ = λ ()
  ... | deleted | _ = λ ()
  ... | under _ _ | _ , i = λ { refl → parent-put founded i }

  above-known : Founded log → (∀ {y} → p ≡ just y → Any (Puts y) log) →
    Above (parents (spots log)) x p → Any (Puts x) log
  above-known _ known self = known refl
  above-known founded _ (higher above) = above-known founded (parent-known founded) above

  set-present : ∀ s y → spot ≢ absent → y ≡ x ⊎ spotOf s x ≢ absent → spotOf ((y , spot) ∷ s) x ≢ absent
  set-present {x = x} _ y new old with y ≟Moment x | old
  ... | yes _ | _ = new
  ... | no differ | inj₁ same = ⊥-elim (differ same)
  ... | no _ | inj₂ held = held

put⇒present : Founded log → Any (Puts x) log → spotOf (spots log) x ≢ absent
put⇒present {(_ , delete y) ∷ log} founded (there i) =
  set-present (spots log) y (λ ()) (inj₂ (put⇒present founded i))
put⇒present {e@(m , put y p a) ∷ log} founded i
  with spots (e ∷ log) | skipped-only-for-cause log m y p a | i
... | _ | made | here refl = set-present (spots log) y (λ ()) (inj₁ refl)
... | _ | made | there j = set-present (spots log) y (λ ()) (inj₂ (put⇒present (founded-tail e founded) j))
... | _ | node-deleted was | here refl = λ is → case trans (sym was) is of λ ()
... | _ | node-deleted _ | there j = put⇒present (founded-tail e founded) j
... | _ | would-be-cycle _ | there j = put⇒present (founded-tail e founded) j
... | _ | would-be-cycle above | here refl = put⇒present {log} (founded-tail e founded)
  (above-known (founded-tail e founded) (λ { refl → proj₁ founded }) above)

private
  putAfter-keeps : ∀ a new ys → new ∷ ys ⊆ putAfter a new ys
  putAfter-keeps _ _ [] i = i
  putAfter-keeps a new (y ∷ ys) with does (a ≟Moment proj₁ y)
  ... | true = ⊆-swap
  ... | false = ∷-⊆ (there (putAfter-keeps a new ys (here refl)))
    (∷-⊆ (here refl) (there ∘ putAfter-keeps a new ys ∘ there))

  has-place : (m , put x p a) ∈ log → (m , x) ∈ places log
  has-place {a = nothing} (here refl) = here refl
  has-place {a = just a} (here refl) = putAfter-keeps a _ _ (here refl)
  has-place {log = (_ , delete _) ∷ _} (there i) = has-place i
  has-place {log = (_ , put _ _ nothing) ∷ _} (there i) = there (has-place i)
  has-place {log = (_ , put _ _ (just a)) ∷ _} (there i) = putAfter-keeps a _ _ (there (has-place i))

-- A reader finds the node by going from the root to a child, again and again.
data Reached (log : Log) : Parent → Set where
  root : Reached log nothing
  child : Reached log p → (m , x) ∈ children (spots log) (places log) p → Reached log (just x)

-- An edit has deleted the node, or one above it.
Deleted : Log → Parent → Set
Deleted log p = ∃ λ y → Above (parents (spots log)) y p × Any (Deletes y) log

reached-or-deleted : Founded log → Any (Puts x) log → Reached log (just x) ⊎ Deleted log (just x)
reached-or-deleted {log} {x} founded i = climb (chains-end log (just x)) λ { refl → i }
  where
  climb : ∀ {k q} → Ends (parents (spots log)) k q → (∀ {y} → q ≡ just y → Any (Puts y) log) →
    Reached log q ⊎ Deleted log q
  climb top _ = inj₁ root
  climb (up {x = y} rest) known = step (climb rest (parent-known founded)) _ refl (source log y)
    where
    step : Reached log (parents (spots log) y) ⊎ Deleted log (parents (spots log) y) →
      ∀ spot → spotOf (spots log) y ≡ spot → Source log y spot → Reached log (just y) ⊎ Deleted log (just y)
    step _ absent is _ = ⊥-elim (put⇒present founded (known refl) is)
    step _ deleted _ deletion = inj₂ (y , self , deletion)
    step (inj₂ (z , above , deletion)) (under _ _) _ _ = inj₂ (z , higher above , deletion)
    step (inj₁ reached) (under p _) is (_ , j) = inj₁ (child (subst (Reached log) (cong parentIn is) reached)
      (∈-filter⁺ (stands? (spots log) p) (has-place j) is))

-- A node is a child of one parent, at one place.
stands-once : ∀ log {p q l} → (m , x) ∈ children (spots log) (places log) p →
  (l , x) ∈ children (spots log) (places log) q → p ≡ q × m ≡ l
stands-once log {p} {q} i j
  with refl ← trans (sym (proj₂ (∈-filter⁻ (stands? (spots log) p) {xs = places log} i)))
    (proj₂ (∈-filter⁻ (stands? (spots log) q) {xs = places log} j)) = refl , refl
